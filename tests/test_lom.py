import itertools

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ovito.io import export_file
from ovito.modifiers import SelectTypeModifier
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation
from systems import applied, collection, lattice, load, rotated, rotation, sample

from ovito_structure_plugins import LocalOrderMetricModifier, local_order_metric
from ovito_structure_plugins.kernels.engine.simd import SHORT_LANES, aligned
from ovito_structure_plugins.kernels.lom import bounds
from ovito_structure_plugins.kernels.lom.fast import new_starts
from ovito_structure_plugins.kernels.lom.fit import FIT
from ovito_structure_plugins.kernels.lom.orientations import make_template
from ovito_structure_plugins.kernels.lom.references import REFERENCES, Reference

seeds = st.integers(0, 10**6)


def by_all_pairings(pattern, sites, planar=False):
    pattern, sites = pattern - pattern.mean(axis=0), sites - sites.mean(axis=0)
    moments = np.einsum("pia,ib->pab", sites[list(itertools.permutations(range(len(sites))))], pattern)
    moments = moments[:, :2, :2] if planar else moments
    singular = np.linalg.svd(moments, compute_uv=False)
    singular[:, -1] *= np.where(np.linalg.det(moments) < 0, -1, 1)
    squares = np.sum(pattern**2) + np.sum(sites**2) - 2 * singular.sum(axis=1).max()
    return np.exp(-squares / len(sites) / (2 * 0.25**2))


def at_center(pattern, **options):
    """S of a particle at the origin."""
    positions = np.vstack([np.zeros(pattern.shape[1]), pattern])
    return next(iter(local_order_metric(positions, spacing=1.0, **options).values.values()))[0]


def on_sphere(count, seed):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def spiral(count):
    """Evenly spread and chiral."""
    height, angle = np.linspace(-0.95, 0.95, count), 2.4 * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", ["sc", "tetrahedral", "hex2d", "square2d", "custom"])
@given(seeds, st.sampled_from([0.05, 0.3, 0.8]))
def test_equals_trying_all_pairings(name, exact, seed, noise):
    sites = spiral(7) if name == "custom" else REFERENCES[name].sites
    pattern = sites @ rotation(seed) + np.random.default_rng(seed).normal(0, noise, sites.shape)
    planar = name.endswith("2d")
    pattern[:, 2] *= not planar
    options = {"custom_sites": sites} if name == "custom" else {}
    found = at_center(pattern, references=name, exact=exact, **options)
    assert found == pytest.approx(by_all_pairings(pattern, sites, planar), rel=1e-7)


@pytest.mark.parametrize(
    "name, reference", [("lj_liquid", "fcc"), ("kob_andersen", "bcc"), ("mw_liquid", "ice_ih"), ("morse_gel", "hcp")]
)
def test_fast_search_finds_the_proven_maximum(name, reference):
    fast, exact = (
        local_order_metric(*sample(name), references=reference, exact=flag).values[reference] for flag in (False, True)
    )
    assert (fast <= exact + 1e-12).all() and np.mean(exact - fast < 1e-9) > 0.995


@pytest.mark.parametrize(
    "reference, name",
    [("fcc", "fcc"), ("fcc", "fcc_primitive"), ("hcp", "hcp"), ("bcc", "bcc"), ("sc", "sc"), ("tetrahedral", "diamond"),
     ("ice_ic", "diamond"), ("ice_ih", "lonsdaleite"), ("hex2d", "triangular"), ("hex2d_second", "triangular"),
     ("square2d", "square")],
)  # fmt: skip
@given(seeds, st.sampled_from([1, 3]), st.booleans())
def test_perfect_lattices_score_1(reference, name, seed, repeats, exact):
    positions, cell = rotated(lattice(name, repeats), seed)
    result = local_order_metric(2.5 * positions, 2.5 * cell, references=reference, exact=exact)
    assert result.values[reference] == pytest.approx(1, abs=1e-9)
    assert result.spacing[reference] == pytest.approx(2.5)


def test_the_reference_is_not_rescaled():
    assert at_center(1.1 * REFERENCES["ico"].sites, references="ico", sigma=0.2) == pytest.approx(np.exp(-0.01 / 0.08))


def test_symmetry_is_found():
    orders = {name: len(make_template(ref, ref.planar).symmetries) for name, ref in REFERENCES.items()}
    assert [orders[name] for name in ("fcc", "hcp", "bcc", "ico", "tetrahedral", "hex2d", "square2d")] == [
        24,
        6,
        24,
        60,
        12,
        6,
        4,
    ]


@pytest.mark.parametrize("name", ["fcc", "hcp", "ico", "tetrahedral", "dumbbell", "twofold", "chiral"])
def test_no_rotation_is_farther_from_the_grid_than_the_search_allows_for(name):
    own = {"dumbbell": [[0, 0, 1], [0, 0, -1]], "twofold": [*spiral(4), *spiral(4) * [-1, -1, 1]], "chiral": spiral(9)}
    template = make_template(REFERENCES.get(name) or Reference(np.array(own[name], float), 2), False)
    grid, turns = (Rotation.from_quat(np.roll(rows, -1, axis=1)) for rows in (template.grid, template.turns))
    covered = np.concatenate([(grid * turns[k]).as_quat() for k in range(len(turns))])
    cosines = np.abs(Rotation.random(3000, 0).as_quat() @ covered.T).max(axis=1)
    assert 0.5 * template.slack < (2 * np.arccos(cosines.min())) ** 2 / 3 < template.slack


@pytest.mark.parametrize("count", [12, 32, 64])
def test_a_chiral_reference_does_not_match_its_mirror_image(count):
    options = {"references": "custom", "custom_sites": spiral(count), "sigma": 0.1}
    assert at_center(spiral(count) @ rotation(1), exact=True, **options) == pytest.approx(1)
    assert at_center(-spiral(count) @ rotation(1), **options) < 0.6


def test_a_flat_chiral_reference_cannot_flip_over():
    sites = np.array([[1, 0, 0], [0.2, 0.8, 0], [-1.3, 0.1, 0], [0.6, -0.7, 0]])
    options = {"references": "custom", "custom_sites": sites, "custom_spacing": 1.0}
    assert at_center(-sites, **options) == pytest.approx(1)
    assert at_center(sites * [1, -1, 1], **options) == pytest.approx(by_all_pairings(sites * [1, -1, 1], sites, True))


def test_custom_references_from_an_array_a_text_and_a_file(tmp_path):
    data, sites = load("lj_fcc"), 3.6 * REFERENCES["fcc"].sites @ rotation(2)
    expected = np.array(applied(data, LocalOrderMetricModifier()).particles["LOM_fcc"])
    export_file(
        collection(np.vstack([sites, [0, 0, 0]]) + 20),
        str(tmp_path / "shell.xyz"),
        "xyz",
        columns=["Position.X", "Position.Y", "Position.Z"],
    )
    text = "\n".join(", ".join(map(str, row)) for row in sites)
    for options in ({"custom_sites": sites}, {"custom_sites": text}, {"custom_file": str(tmp_path / "shell.xyz")}):
        result = applied(data, LocalOrderMetricModifier(references="custom", **options))
        np.testing.assert_allclose(result.particles["LOM_custom"], expected, atol=1e-6)


def test_a_custom_second_shell():
    options = {"custom_sites": REFERENCES["hex2d_second"].sites[:, :2], "custom_skip": 6}
    values = local_order_metric(*sample("yukawa2d_liquid"), references="custom, hex2d_second", **options).values
    np.testing.assert_allclose(values["custom"], values["hex2d_second"], atol=1e-9)


@given(seeds)
def test_orientation_turns_the_reference_onto_the_crystal(seed):
    data = applied(
        collection(*rotated(lattice("fcc", 2), seed)),
        LocalOrderMetricModifier(references="hcp, fcc", output_orientation=True),
    )
    equivalent = Rotation.from_matrix(rotation(seed).T) * Rotation.create_group("O")
    found = Rotation.from_quat(np.array(data.particles["Orientation"]))
    assert (found * equivalent[int(equivalent.magnitude().argmin())].inv()).magnitude().max() < 1e-3


@pytest.mark.parametrize("name, expected", [("mw_ice_ic", "ice_ic"), ("mw_ice_ih", "ice_ih"), ("mw_liquid", "Other")])
def test_tells_the_ices_and_the_liquid_apart(name, expected):
    data = applied(load(name), LocalOrderMetricModifier(references="ice_ic, ice_ih"))
    types, values = data.particles["Structure Type"], np.array(data.particles["LOM_ice_ih"])
    assert np.mean(np.array(types) == types.type_by_name(expected).id) >= 0.99
    assert data.attributes[f"LOM.counts.{expected}"] >= 0.99 * data.particles.count
    assert (data.attributes["LOM.S.ice_ih"], data.attributes["LOM.dS.ice_ih"]) == pytest.approx(
        (values.mean(), values.std())
    )
    assert data.tables["lom-histogram"].xy()[:, 1:].sum() == 2 * data.particles.count


def test_water_with_its_hydrogens():
    oxygens, cell = sample("mw_ice_ic")
    molecules = np.stack([oxygens, oxygens + on_sphere(1000, 1), oxygens + on_sphere(1000, 2)], axis=1).reshape(-1, 3)
    data = collection(molecules, cell, Particle_Type=np.tile([1, 2, 2], 1000))
    data.particles_.particle_types_.add_type_id(1, data.particles_)
    result = applied(
        data, SelectTypeModifier(types={1}), LocalOrderMetricModifier(references="ice_ic", only_selected=True)
    )
    values = np.array(result.particles["LOM_ice_ic"]).reshape(-1, 3)
    np.testing.assert_allclose(values[:, 0], local_order_metric(oxygens, cell, references="ice_ic").values["ice_ic"])
    assert not values[:, 1:].any() and result.attributes["LOM.S.ice_ic"] > 0.85


def test_too_few_neighbors_score_0():
    assert not local_order_metric(REFERENCES["fcc"].sites).values["fcc"].any()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"references": "fcc, quartz"}, "Unknown reference 'quartz'.*ice_ih"),
        ({"references": ""}, "Unknown reference"),
        ({"references": "custom"}, "needs sites"),
        ({"custom_sites": spiral(5)}, "not used"),
        ({"references": "custom", "custom_sites": "1 0 0; 0 1"}, "cannot read"),
        ({"references": "custom", "custom_sites": "1 0 0; 1 0 0; -1 0 0"}, "same spot"),
        ({"references": "custom", "custom_sites": "1 0 0; nan 0 0"}, "finite"),
        ({"references": "custom", "custom_sites": spiral(65)}, "2 to 64"),
        ({"references": "custom", "custom_file": "absent.xyz"}, "absent.xyz does not exist"),
        ({"references": "custom", "custom_file": __file__}, "cannot read"),
    ],
)
def test_bad_references(options, message):
    with pytest.raises(ValueError, match=message):
        applied(load("lj_fcc"), LocalOrderMetricModifier(**options))


@numba.njit
def rough_and_tight_bounds(fits, template, starts):
    bounds.load_points(starts.bidding, fits[0], template)
    bounds.fill_gains(starts.bidding, template.matrices, 0)
    bounds.store_bounds(starts.bidding, starts.bounds, 0)
    bounds.hold_auction(starts.bidding, starts.prices, 0)
    bounds.store_bounds(starts.bidding, starts.bounds, 1)


@given(seeds, st.sampled_from([3, 12, 13, 64]), st.sampled_from([1e-6, 0.1, 1, 1e4]))
@settings(max_examples=30)
def test_bounds_in_16_bits_are_never_below_the_best_pairing(seed, count, scale):
    sites, pattern = np.random.default_rng(seed).normal(size=(2, count, 3))
    sites -= sites.mean(axis=0)
    template, fits = make_template(Reference(sites, count), False), aligned(1, FIT)
    fits["pattern"][0, :, :count] = scale * pattern.T
    rough_and_tight_bounds(fits, template, starts := new_starts(template))
    turns = Rotation.from_quat(template.grid[:SHORT_LANES, [1, 2, 3, 0]])
    gains = [scale * pattern @ turn.apply(sites).T for turn in turns]
    best = np.array([gain[linear_sum_assignment(-gain)].sum() for gain in gains])
    assert (starts.bounds[: 2 * SHORT_LANES].reshape(2, -1) >= best).all()
