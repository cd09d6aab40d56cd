"""Results that are probably not what the user meant get a note, and ordinary ones get none."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from commands import succeeds
from hypothesis import given
from hypothesis import strategies as st
from systems import MELTING, ROOT, SAMPLES, applied, collection, drop, lattice, load, rotation, sample

import ovito_structure_plugins as osp

pytestmark = pytest.mark.usefixtures("in_empty_folder")

FUNCTIONS = (
    osp.find_neighbors,
    osp.classify_clusters,
    osp.correlate_bonds,
    osp.local_order_metric,
    osp.extracopularity,
)


def notes_of(data, modifier):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        applied(data, modifier)
    return " ".join(str(note.message) for note in caught)


@pytest.mark.parametrize("name", sorted(path.stem for path in SAMPLES.glob("*.xyz")))
def test_no_sample_draws_a_false_note(name):
    flat, data = "2d" in name, load(name)
    modifiers = [osp.NeighborFinderModifier(neighbors=finder) for finder in ("sann", "cutoff", "modified_voronoi")]
    modifiers += [osp.BondCorrelationModifier(), osp.ExtracopularityModifier()]
    modifiers += [] if flat else [osp.TopologicalClusterModifier(fc=1.0, clusters="11A")]
    references = "hex2d, square2d" if flat else "fcc, bcc, sc, ice_ic"
    assert [notes_of(data, modifier) for modifier in modifiers] == [""] * len(modifiers)
    # Most of a gel is surface.
    spacing_note = notes_of(data, osp.LocalOrderMetricModifier(references=references))
    assert "automatic spacing" in spacing_note if name == "morse_gel" else not spacing_note


@pytest.mark.filterwarnings("error::ovito_structure_plugins.StructureWarning")
def test_no_frame_of_the_melting_sample_draws_one():
    for modifier in (osp.LocalOrderMetricModifier(), osp.NeighborFinderModifier(neighbors="cutoff")):
        assert len(osp.analyze_trajectory(MELTING, modifier).rows) == 16


def test_nothing_selected():
    data = collection(*lattice("fcc"), Selection=np.zeros(108, int))
    assert "No particle is selected" in notes_of(data, osp.LocalOrderMetricModifier(only_selected=True))


def test_no_bonds():
    assert "no bonds at the cutoff 0.3. Lengthen" in osp.classify_clusters(*sample("lj_fcc"), cutoff=0.3).notes[0]
    assert "pair_cutoffs" in osp.find_neighbors(*lattice("fcc"), pair_cutoffs="0-0:0.5", types=[0] * 108).notes[0]


@pytest.mark.parametrize("function", FUNCTIONS)
@given(st.integers(0, 100), st.sampled_from([1, 5, 864]), st.sampled_from([1e-9, 1.0, 1e4]))
def test_near_duplicates(function, seed, twins, unit):
    positions, cell = sample("lj_fcc")
    random = np.random.default_rng(seed)
    again = random.permutation(positions)[:twins] + random.normal(0, 0.02, (twins, 3))
    notes = function(unit * np.vstack([positions, again]), unit * cell).notes
    assert notes[0].startswith(f"{2 * twins} particles are much too close") and "duplicates" in notes[0]


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_gas_has_no_duplicates(dimensions):
    assert not osp.find_neighbors(np.random.default_rng(0).random((3000, dimensions)), [1] * dimensions).notes


def test_a_cutoff_between_the_first_peaks_of_a_mixture():
    """Crystals of small and of large spheres, side by side."""
    random, (small, cell), (large, _) = np.random.default_rng(0), lattice("fcc", 7), lattice("fcc", 5)
    positions = np.vstack([small, 1.4 * large + [0, 0, cell[2, 2] + 0.2]])
    data = collection(
        positions + random.normal(0, 0.02, positions.shape),
        cell * [1, 1, 2.03],
        Particle_Type=np.repeat([1, 2], [len(small), len(large)]),
    )
    assert "Set pair_cutoffs" in notes_of(data, osp.NeighborFinderModifier(neighbors="cutoff"))
    assert not notes_of(data, osp.NeighborFinderModifier(neighbors="cutoff", cutoff=1.2))


def test_rock_salt_is_no_split_shell():
    positions, cell = lattice("sc", 8)
    types = positions.sum(axis=1).astype(int) % 2
    positions = positions + np.random.default_rng(0).normal(0, 0.04, positions.shape)
    assert not osp.find_neighbors(positions, cell, neighbors="cutoff", types=types).notes


@pytest.mark.parametrize("pbc", [True, "xy", "x", "none"])
@given(st.integers(0, 100))
def test_a_rough_monolayer(pbc, seed):
    positions, cell = sample("yukawa2d_liquid")
    cell = np.diag([cell[0, 0], cell[1, 1], 30])
    rough = positions + np.outer(np.random.default_rng(seed).normal(0, 0.1, len(positions)), [0, 0, 1])
    if pbc is True:  # wrapped, so that it lies at both faces of the box
        rough[:, 2] %= 30
    system = (rough @ rotation(seed), cell @ rotation(seed), pbc)
    assert "set dimensions to 2D" in osp.find_neighbors(*system).notes[0]
    assert not osp.find_neighbors(*system, dimensions=3).notes


@given(st.integers(0, 100))
def test_unwrapped_coordinates_are_no_rough_layer_and_hide_none(seed):
    random = np.random.default_rng(seed)
    layer, cell = sample("yukawa2d_liquid")
    rough = layer + np.outer(random.normal(0, 0.1, len(layer)), [0, 0, 1]), np.diag([cell[0, 0], cell[1, 1], 30])
    for (positions, cell), expected in (
        (lattice("fcc"), []),
        (lattice("fcc", (6, 6, 2)), []),
        (rough, ["rough-layer"]),
    ):
        unwrapped = positions + random.integers(-20, 20, positions.shape) @ cell
        assert [note.code for note in osp.find_neighbors(unwrapped, cell).notes] == expected


def test_overcrowded_rings_matter_only_by_the_dozen():
    usual, long = (
        osp.classify_clusters(*sample("kob_andersen"), clusters="sp3c", **options)
        for options in ({"fc": 1}, {"neighbors": "cutoff", "cutoff": 1.7})
    )
    assert (
        usual.overcrowded_rings > 100
        and not usual.notes
        and [note.code for note in long.notes] == ["overcrowded-rings"]
    )


@pytest.mark.parametrize(
    "name, repeats, box, expected", [("fcc", 1, 1, 1), ("hcp", 1, 1, 1), ("diamond", 1, 1, 1), ("fcc", 1, 4, 0)]
)
def test_a_unit_cell_as_the_custom_file(name, repeats, box, expected):
    positions, cell = lattice(name, repeats)
    Path("cell.xyz").write_text(frame_of(positions, f'Lattice="{" ".join(map(str, box * cell.ravel()))}"'))
    modifier = osp.LocalOrderMetricModifier(references="custom", custom_file="cell.xyz", spacing=1.1)
    with osp.ignore_notes("unit-cell-as-shell"), warnings.catch_warnings(action="error"):
        notes = osp.analyze_trajectory(MELTING, modifier, frames=0).notes
    assert [note.code for note in notes] == ["unit-cell-as-shell"] * expected


@pytest.mark.parametrize(
    "scales, counts, second_type, frames, what",
    [
        ((1, 1.005), (108, 108), "A", 1, ""),
        ((1, 1.05), (108, 108), "A", 1, "the cell"),
        ((1, 1.005), (108, 108), "A", 2, "the cell"),
        ((1, 1), (108, 107), "A", 1, "the number of particles"),
        ((0, 0), (108, 100), "A", 1, ""),
        ((0, 0), (108, 50), "A", 1, "the number of particles"),
        ((1, 1), (108, 108), "B", 1, "the types"),
    ],
)
def test_files_of_different_systems(scales, counts, second_type, frames, what):
    positions, cell = lattice("fcc")
    for name, scale, count, kind in zip("ab", scales, counts, ("A", second_type), strict=True):
        comment = f'Lattice="{" ".join(map(str, scale * cell.ravel()))}"' * bool(scale)
        Path(f"{name}.xyz").write_text(frames * frame_of(positions[:count], comment).replace("A ", f"{kind} "))
    with warnings.catch_warnings(record=True, action="always") as caught:
        osp.analyze_trajectory("*.xyz", osp.NeighborFinderModifier())
    notes = [warning.message for warning in caught if getattr(warning.message, "code", "") == "different-systems"]
    assert [(note.values["what"], note.values["files"], "--each" in str(note)) for note in notes] == [
        (what, ["a.xyz", "b.xyz"], True)
    ] * bool(what)


def test_the_manual_lists_every_code():
    sources = [*ROOT.glob("kernels/**/*.py"), *ROOT.glob("ovito_structure_plugins/**/*.py")]
    codes = {
        code for path in sources for code in re.findall(r'Note\(\s*"([a-z0-9-]+)"', path.read_text(encoding="utf-8"))
    }
    manual = (ROOT / "docs/notes.md").read_text(encoding="utf-8")
    assert len(codes) > 40 and {code for code in codes if f"`{code}`" not in manual} == set()


def test_two_layers_and_a_thin_crystal_cell_are_no_monolayer():
    positions, cell = lattice("fcc", (6, 6, 1))
    assert not osp.find_neighbors(positions, cell, "xy").notes
    positions, cell = lattice("sc", (6, 6, 1))
    assert not osp.find_neighbors(positions + np.random.default_rng(0).normal(0, 0.03, (36, 3)), cell).notes


def test_a_spacing_pulled_off_by_a_surface_or_a_gas():
    crystal, cell = sample("lj_fcc")
    gas = np.random.default_rng(0).uniform([0, 0, 1.2], [1, 1, 4.8], (150, 3)) @ cell
    for system in ((drop("lj_fcc", 200),), (np.vstack([crystal, gas]), cell * [1, 1, 5])):
        (note,) = osp.local_order_metric(*system).notes
        assert "about 1.1" in note and "Set spacing" in note
        assert not osp.local_order_metric(*system, spacing=1.1).notes


@pytest.mark.parametrize("decimals", [5, 15])
def test_exact_ties_of_a_lattice(decimals):
    positions, cell = lattice("fcc", 4)
    system = positions.round(decimals), cell
    assert "exact tie at fc 1" in osp.classify_clusters(*system, fc=1.0).notes[0]
    assert "exact tie at the cutoff 1.41421" in osp.find_neighbors(*system, neighbors="cutoff", cutoff=2**0.5).notes[0]
    for name in ("fcc", "hcp", "bcc", "sc"):
        assert (
            not osp.classify_clusters(*lattice(name)).notes
            + osp.find_neighbors(*lattice(name), neighbors="cutoff").notes
        )


def test_perfect_bcc_passes_as_hcp_unless_bcc_is_listed():
    alone, both = (osp.local_order_metric(*lattice("bcc"), references=names) for names in ("fcc, hcp", "fcc, hcp, bcc"))
    assert round(alone.mean()["hcp"], 2) == 0.82
    assert [osp.REFERENCE_NAMES[result.structure_types()[0] - 1] for result in (alone, both)] == ["hcp", "bcc"]


def frame_of(positions, comment):
    return f"{len(positions)}\n{comment}\n" + "".join(f"A {x} {y} {z}\n" for x, y, z in positions)


def test_timesteps_out_of_order_and_an_empty_frame():
    positions, cell = lattice("fcc")
    comment = f'Lattice="{" ".join(map(str, cell.ravel()))}" Timestep='
    Path("f.xyz").write_text(
        "".join(frame_of(positions[:n], comment + step) for n, step in ((108, "5"), (0, "3"), (108, "1")))
    )
    run = succeeds("tcc", "f.xyz", "--plot", "p.png")
    assert run.stderr.count("times are out of order") == 1 and "Mean of 2 frames (1 more are empty), 108" in run.stdout
    with pytest.warns(osp.StructureWarning):
        result = osp.analyze_trajectory("f.xyz", osp.TopologicalClusterModifier())
    assert (result.means["TCC.counts.FCC"], result.means["TCC.gross.FCC"]) == (108, 1)
    assert math.isnan(result.rows[1]["TCC.gross.FCC"]) and result.rows[1]["TCC.counts.FCC"] == 0
