"""Steps over half a cell, the drift under a selection, and rows that change places."""

from pathlib import Path

import numpy as np
import pytest
from systems import lattice

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.engine.tasks import finish
from ovito_structure_plugins.kernels.motion.frame import IdentifierOrder, tracks_from_arrays
from ovito_structure_plugins.kernels.space.space import build_space

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

CUBE, TILTED = 10 * np.eye(3), np.array([[10.0, 0, 0], [8, 10, 0], [-3, 4, 9]])
IDS = np.arange(1, 201)


def walk(width, cell=CUBE, origin=0.0, seed=0, count=200, frames=9):
    random = np.random.default_rng(seed)
    steps = random.normal(0, width, (frames, count, 3))
    steps[0] = (random.random((count, 3)) + origin) @ cell
    return np.cumsum(steps, axis=0)


def first_msd(paths, chosen=slice(None)):
    steps = np.diff(paths, axis=0)
    return ((steps - steps.mean(axis=1, keepdims=True)) ** 2).sum(axis=2)[:, chosen].mean()


def mobility(paths, cell=CUBE, images=None):
    frames = [{"positions": x, "identifiers": np.arange(len(x))} for x in paths]
    for frame, flags in zip(frames, () if images is None else images, strict=False):
        frame["images"] = flags
    result = osp.structure_mobility(frames, cell)
    return result.table["MSD"][0], [note.code for note in result.notes]


def write_dump(columns, frames, low=0):
    with Path("run.dump").open("w") as file:
        for step, rows in enumerate(frames):
            file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS pp pp pp\n")
            file.write(3 * f"{low} {low + 10}\n" + f"ITEM: ATOMS {columns}\n")
            np.savetxt(file, rows, "%.12g")
    return "run.dump"


@pytest.mark.parametrize("width", [0.3, 1.5, 3, 20])
@pytest.mark.parametrize("cell, origin", [(CUBE, 0), (CUBE, -0.5), (TILTED, 0)])
def test_flags_and_unwrapped_coordinates_choose_the_image(width, cell, origin):
    paths = walk(width, cell, origin)
    flags = np.floor(paths @ np.linalg.inv(cell) - origin)
    for positions, images in ((paths - flags @ cell, flags), (paths, None), (paths, flags)):
        msd, notes = mobility(positions, cell, images)
        assert msd == pytest.approx(first_msd(paths)) and "long-steps" not in notes


@pytest.mark.parametrize("columns", ["x y z ix iy iz", "xu yu zu", "xu yu zu ix iy iz"])
def test_a_dump_names_its_images(columns):
    paths = walk(3, origin=0.27)
    flags = np.floor(paths / 10 - 0.27)
    values = np.concatenate([paths if "xu" in columns else paths - 10 * flags, flags], axis=2)
    file = write_dump(f"id {columns}", [np.c_[IDS, x[:, : len(columns.split())]] for x in values], 2.7)
    assert osp.analyze_mobility(file, osp.MobilityModifier()).table["MSD"][0] == pytest.approx(first_msd(paths))
    pipeline = osp.open_trajectory(file)
    pipeline.modifiers.append(osp.MobilityModifier(lag=1))
    assert pipeline.compute().attributes["Mobility.msd"] == pytest.approx(first_msd(paths))


@pytest.mark.parametrize("with_flags", [False, True])
def test_long_steps_in_a_cell_that_shears_and_flips(with_flags):
    paths, frames = walk(3, frames=20), []
    position = paths[0]
    for t, step in enumerate(np.diff(paths, axis=0, append=paths[-1:])):
        cell = CUBE + [[0, 0, 0], [(t + 4.5) % 10 - 4.5, 0, 0], [0, 0, 0]]
        flags = np.floor(position @ np.linalg.inv(cell))
        named = {"positions": position - flags @ cell, "images": flags} if with_flags else {"positions": position}
        frames.append(named | {"cell": cell, "identifiers": IDS})
        position = position @ [[1, 0, 0], [0.1, 1, 0], [0, 0, 1]] + step
    assert osp.structure_mobility(frames).table["MSD"][0] == pytest.approx(first_msd(paths))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("width", [0.2, 0.8, 3])
@pytest.mark.parametrize("size", [0.01, 0.2, 1, 5])
def test_wrapped_coordinates_do_not_pass_for_unwrapped(width, size, seed):
    centers = np.repeat(walk(width, seed=seed, count=40, frames=40), 5, axis=1)
    shapes = np.random.default_rng(seed).normal(0, size, (200, 3))
    expected, notes = mobility((centers + shapes) % 10)
    assert width > 1 or expected == pytest.approx(first_msd(centers))
    by_molecule = (centers - 3.3) % 10 + 3.3 + shapes
    for images in (None, np.zeros(centers.shape)):
        msd, own_notes = mobility(by_molecule, images=images)
        assert msd == pytest.approx(expected, rel=1e-9 if width < 1 else 0.02)
        assert ("long-steps" in own_notes) == ("long-steps" in notes)


def test_a_wrapped_frame_hands_on_nothing_more():
    given = {"positions": 1.05 * walk(0)[0] - 7, "cell": CUBE, "identifiers": None, "images": None, "timestep": 0}
    space = finish(build_space(given["positions"], CUBE))
    assert finish(IdentifierOrder(space, tracks_from_arrays(given, space, True)).followed()).motion[4:] == (None, None)


def test_propensity_uses_the_images():
    runs = [walk(3, seed=seed) - walk(3, seed=seed)[0] + walk(0)[0] for seed in (1, 2)]
    frames = [[{"positions": x % 10, "images": x // 10} for x in run] for run in runs]
    moved = np.array([run[-1] - run[0] for run in runs])
    expected = np.linalg.norm(moved - moved.mean(axis=1, keepdims=True), axis=2).mean(axis=0)
    np.testing.assert_allclose(osp.propensity(frames, CUBE).values[-1], expected)


@pytest.mark.parametrize("images", [np.zeros((3, 3)), np.full((200, 3), 0.5), np.full((200, 3), "a")])
def test_bad_images_are_refused(images):
    with pytest.raises(ValueError, match="Frame 0: images must hold three whole numbers"):
        mobility(walk(1), images=[images])


@pytest.mark.parametrize("pbc", ["xyz", "none"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_the_drift_is_that_of_all_particles_whichever_are_selected(share, pbc):
    paths, random = walk(0.3) + 0.7 * np.arange(9)[:, None, None], np.random.default_rng(0)
    chosen = (random.random((9, 200)) < share) | (IDS == 7)
    given = paths % 10 if pbc == "xyz" else paths
    file = write_dump("id type x y z", [random.permutation(np.c_[IDS, 1 + chosen[t], given[t]]) for t in range(9)])
    result = osp.analyze_mobility(file, osp.MobilityModifier(), select="ParticleType == 2", pbc=pbc)
    steps = np.diff(paths, axis=0)
    squares = ((steps - steps.mean(axis=1, keepdims=True)) ** 2).sum(axis=2)
    assert result.table["MSD"][0] == pytest.approx(squares[chosen[1:] & chosen[:-1]].mean(), rel=1e-6)


def test_rows_that_change_places_are_named():
    (sites, cell), random = lattice("fcc", 4), np.random.default_rng(0)
    frames = sites + random.normal(0, 0.04, (6, *sites.shape))
    shuffled = [random.permutation(x) for x in frames]
    for analyze in (osp.structure_mobility, osp.cluster_lifetimes):
        with pytest.raises(ValueError, match="Nothing identifies the particles, and their order changes"):
            analyze(shuffled, cell)
    assert "rows-jump" not in [note.code for note in osp.structure_mobility(frames, cell).notes]
    frames[3, :30] = frames[3, :30][::-1].copy()
    assert "rows-jump" in [note.code for note in osp.structure_mobility(frames, cell).notes]


def test_a_hot_liquid_in_a_fixed_order_is_not_refused():
    assert "rows-jump" in [note.code for note in osp.structure_mobility(walk(3) % 10, CUBE).notes]
    assert not osp.structure_mobility(walk(3), CUBE, lag=1).notes
