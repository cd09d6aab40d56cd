import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from systems import SHARED, applied, collection, lattice, load, needs_shared, rotated, rotation, sample

from ovito_structure_plugins import GEOMETRY_NAMES, ExtracopularityModifier, extracopularity, find_neighbors
from ovito_structure_plugins.kernels.extracopularity.geometries import BIN_EDGES, SOLIDS

seeds = st.integers(0, 10**6)
NAMES = np.array(["Other", *GEOMETRY_NAMES])
UP, POLES = np.array([[0, 0, 1.0]]), np.array([[0, 0, 1.0], [0, 0, -1.0]])


def ring(count, height=0.0, turn=0.0, radius=None):
    """By default, a polygon with edges of length 1."""
    angles = 2 * np.pi * (np.arange(count) + turn) / count
    radius = radius or 0.5 / np.sin(np.pi / count)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(count, height)])


def unit(*parts):
    points = np.vstack(parts)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def prism(count):
    return np.vstack([ring(count, 0.5), ring(count, -0.5)])


def antiprism(count):
    height = np.sqrt(1 - 0.25 / np.cos(np.pi / 2 / count) ** 2) / 2
    return np.vstack([ring(count, height), ring(count, -height, 0.5)])


def snub_disphenoid():
    q = 0.16902222942417589  # the positive root of 2 q^3 + 11 q^2 + 4 q - 1
    r, s, t = q**0.5, ((1 - q) / (2 * q)) ** 0.5, (2 - 2 * q) ** 0.5
    return np.array([p for sign in (1, -1) for p in ([sign * t, r, 0], [0, -r, sign * t], [sign, -s, 0], [0, s, sign])])


# The shape and E of each row of Table I in Çamkıran et al. 2022.
TABLE_I = {
    "TBP": (unit(ring(3), POLES), 1.737),
    "SDS": (unit(snub_disphenoid()), 2.222),
    "PBP": (unit(ring(5), POLES), 2.392),
    "CTP": (unit(prism(3), ring(3, 0, 0.5)[:1]), 2.392),
    "BTP": (unit(prism(3), ring(3, 0, 0.5)[:2]), 2.485),
    "TET": (unit([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]), 2.585),
    "HBP": (unit(ring(6), POLES), 2.807),
    "CSA": (unit(antiprism(4), UP), 2.848),
    "CSP": (unit(prism(4), UP), 2.848),
    "TTP": (unit(prism(3), ring(3, 0, 0.5)), 2.848),
    "SC": (unit(ring(4), POLES), 2.907),
    "BSA": (unit(antiprism(4), POLES), 2.907),
    "BSP": (unit(prism(4), POLES), 3.170),
    "CPP": (unit(prism(5), UP), 3.196),
    "SA": (unit(antiprism(4)), 3.222),
    "HXD": (unit(prism(4)), 3.222),
    "BPP": (unit(prism(5), POLES), 3.237),
    "HCP": (unit(ring(6), ring(3, (2 / 3) ** 0.5, 0.25), ring(3, -((2 / 3) ** 0.5), 0.25)), 3.459),
    "BCC": (np.vstack([prism(4), ring(4, 0, 0.5, 1.0), POLES]), 3.923),
    "FCC": (unit(ring(6), ring(3, (2 / 3) ** 0.5, 0.25), ring(3, -((2 / 3) ** 0.5), 0.75)), 4.044),
    "CPA": (unit(antiprism(5), UP), 4.196),
    "ICO": (unit(antiprism(5), POLES), 4.459),
}


@pytest.mark.parametrize("name", TABLE_I)
@given(seeds)
def test_table_1(name, seed):
    shape, value = TABLE_I[name]
    result = extracopularity(np.vstack([[0, 0, 0], shape @ rotation(seed)]), seed=seed)
    assert NAMES[result.structure_types[0]] == name
    assert result.values[0] == pytest.approx(value, abs=6e-4)
    assert result.bond_count[0] == len(shape) and result.fit_error[0] < 1


@pytest.mark.parametrize(
    "crystal, name, value",
    [
        *(
            (crystal, name, TABLE_I[name][1])
            for crystal, name in (("fcc", "FCC"), ("hcp", "HCP"), ("bcc", "BCC"), ("sc", "SC"), ("diamond", "TET"))
        ),
        ("triangular", "HEX", np.log2(5)),
        ("square", "SQR", np.log2(3)),
        ("honeycomb", "TRI", np.log2(3)),
    ],
)
@given(seeds, st.sampled_from([1, 2, 8]))
def test_perfect_lattices(crystal, name, value, seed, repeats):
    result = extracopularity(*rotated(lattice(crystal, repeats), seed), seed=seed)
    assert set(NAMES[result.structure_types]) == {name}
    assert result.values == pytest.approx(value, abs=6e-4)


@pytest.mark.parametrize("k", range(3, 9))
def test_regular_polygons_follow_equation_6(k):
    result = extracopularity(np.vstack([[0, 0, 0], ring(k)]) @ rotation(k))
    assert result.values[0] == pytest.approx(np.log2(k if k % 2 else k - 1))


def plainly(bonds, bins):
    """The name, k and m of one shell, step by step."""
    lengths = np.linalg.norm(bonds, axis=1)
    bonds, lengths = bonds[np.argsort(lengths)], np.sort(lengths)

    def n(f):
        return np.count_nonzero(lengths <= f * lengths[:2].mean())

    def angles(k):
        directions = unit(bonds[:k])
        return np.degrees(np.arccos((directions @ directions.T)[np.triu_indices(len(directions), 1)]))

    errors = []
    for g in SOLIDS:
        vetoed = any(other.name in g.unless for _, other in errors)
        if n(1.2) > g.k or vetoed or (g.name == "FCC" and n(1.2) <= 8) or (g.name == "TTP" and len(bonds) < 9):
            continue
        for factor, variant in g.variants.items():
            gaps = np.abs(angles(g.k)[:, None] - variant)
            if len(set(gaps.argmin(axis=1))) == len(variant):
                errors.append((factor * np.sqrt(np.mean(gaps.min(axis=1) ** 2)), g))
    error, g = min(errors, key=lambda item: item[0], default=(np.inf, None))
    if error >= 8.5:
        if bins:
            return "Other", n(1.36), len(set(np.digitize(angles(min(12, n(1.36))), BIN_EDGES)))
        return "Other", min(12, n(1.2)), 7.334483343628186 - 11.407186472007339 * np.exp(-min(12, n(1.2)) / 3.4)
    if g.name in ("ICO", "BSP") and n(1.36) < g.k:
        return {"ICO": "CPA", "BSP": "CSP"}[g.name], g.k - 1, g.m
    reach = {"BCC": 1.5, **dict.fromkeys(("FCC", "HCP", "HBP", "SC", "TBP", "TET"), 1.36)}
    return g.name, min(g.k, n(reach[g.name])) if g.name in reach else g.k, g.m


@pytest.mark.parametrize("name, bins", [("kob_andersen", False), ("morse_gel", True), ("mw_liquid", False)])
def test_equals_the_procedure_step_by_step(name, bins):
    positions, cell = sample(name)
    result = extracopularity(positions, cell, unrecognized="angle_bins" if bins else "estimator")
    near = find_neighbors(positions, cell, neighbors="robust_voronoi", tolerance=1.0, symmetrize="add")
    vectors = positions[near.pairs[:, 1]] - positions[near.pairs[:, 0]] + near.images @ cell
    for i in range(250):
        bonds = np.vstack([vectors[near.pairs[:, 0] == i], -vectors[near.pairs[:, 1] == i]])
        bonds = bonds[np.linalg.norm(bonds, axis=1) <= 2 * np.linalg.norm(bonds, axis=1).min()]
        if len(bonds) >= 2:
            kind, k, m = plainly(bonds, bins)
            assert (NAMES[result.structure_types[i]], result.bond_count[i]) == (kind, k)
            assert result.values[i] == pytest.approx(np.log2(max(k * (k - 1) / 2 / m, 1)) if k > 1 else 0, abs=1e-8)


def test_outputs_and_seed():
    data = load("kob_andersen")
    one, again, other = (applied(data, ExtracopularityModifier(seed=seed)) for seed in (1, 1, 2))
    values, types = np.array(one.particles["Extracopularity"]), one.particles["Structure Type"]
    assert np.array_equal(values, again.particles["Extracopularity"])
    assert 0.98 < np.mean(values == np.array(other.particles["Extracopularity"])) < 1
    assert one.attributes["Extracopularity.mean"] == pytest.approx(values.mean())
    assert len(types.types) == 23
    for kind, fraction in zip(types.types, one.tables["extracopularity-geometries"].y, strict=True):
        assert (
            one.attributes[f"Extracopularity.counts.{kind.name}"]
            == np.sum(np.array(types) == kind.id)
            == 2048 * fraction
        )
    assert one.tables["extracopularity-histogram"].xy()[:, 1].sum() == 2048


def test_a_lone_pair_has_no_angles():
    data = applied(collection([[0, 0, 0], [1, 0, 0]]), ExtracopularityModifier())
    assert [list(data.particles[name]) for name in ("Extracopularity", "Bond Count")] == [[0, 0], [1, 1]]


@needs_shared
def test_the_geometries_are_the_authors():
    for ours, theirs in zip(
        SOLIDS, json.loads((SHARED / "methods/coordination-geometries.json").read_text()), strict=True
    ):
        variants = [{"factor": factor, "angles": list(angles)} for factor, angles in ours.variants.items()]
        assert {
            "name": ours.name,
            "k": ours.k,
            "m": ours.m,
            "unless": list(ours.unless),
            "variants": variants,
        } == theirs
