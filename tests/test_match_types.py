"""The local order metric with types, and with the whole library."""

import numpy as np
import pytest
from commands import succeeds
from known_crystals import KNOWN, precipitate, warm
from systems import SAMPLES, applied, collection, lattice

import ovito_structure_plugins as osp


def test_an_ordered_precipitate_in_its_random_matrix():
    positions, cell, types, depths = precipitate()
    data = collection(positions, cell, Particle_Type=1 + (types == "Ni"))
    plain, matched = (
        applied(data, osp.LocalOrderMetricModifier(references="fcc, l12", match_types=on)) for on in (False, True)
    )
    assert plain.particles["LOM_l12"][...][depths < 0].mean() > 0.9
    kinds = matched.particles["Structure Type"]
    names = np.array([kinds.type_by_id(number).name for number in kinds[...]])
    assert set(names[depths > 1.8]) == {"l12"} and np.mean(names[depths < -1] == "fcc") > 0.98


def test_a_crystal_of_ones_own_is_matched_by_the_names_of_its_types():
    positions, cell, types = warm("l12", 300)
    options = {"references": [], "crystals": {"mine": KNOWN["l12"][0]}, "match_types": True}
    swapped, renamed = np.where(types == "Al", "Ni", "Al"), np.where(types == "Al", "A", "B")
    results = [osp.local_order_metric(positions, cell, types=each, **options) for each in (types, swapped, renamed)]
    assert [result.structure_types().astype(bool).mean() for result in results] == [1, 0, 1]
    assert [[note.code for note in result.notes] for result in results] == [[], [], ["types-by-pattern"]]


def test_match_types_needs_types_and_an_ordered_crystal():
    with pytest.raises(ValueError, match="match_types needs the types"):
        osp.local_order_metric(*lattice("fcc"), references="l12", match_types=True)
    assert [note.code for note in osp.local_order_metric(*lattice("fcc"), match_types=True).notes] == [
        "unused-match-types"
    ]


@pytest.mark.parametrize("match_types, expected", [(False, "sc"), (True, "rock_salt")])
def test_all_references(match_types, expected):
    positions, cell, types = warm("rock_salt", 64, noise=0.01)
    result = osp.local_order_metric(positions, cell, references="all", match_types=match_types, types=types)
    assert {result.type_names[number - 1] for number in result.structure_types()} == {expected}
    assert {"fcc", "ice_vi", "clathrate_ii", "alpha_mn"} <= set(result.values)


def test_a_given_file_is_used_and_keeps_its_id():
    printed = succeeds("lom", SAMPLES / "laves_c15.xyz", "--crystal-files", SAMPLES / "MgCu2.cif").stdout
    assert "sites MgCu2: 8 Mg + 16 Cu" in printed
    result = osp.local_order_metric(*lattice("bcc"), references="omega", crystals={"diamond": lattice("bcc", 1)})
    assert set(result.structure_types()) == {22} and result.type_names[21] == "diamond"
