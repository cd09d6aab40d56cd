"""The spindles of clusters, and how a render shows them."""

import numpy as np
import pytest
from commands import succeeds
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from plain_tcc import PlainTcc
from systems import SAMPLES, applied, collection, drop, lattice, load, rotated, sample, small_liquid, tile

import ovito_structure_plugins as osp
from ovito_structure_plugins.kernels.tcc.catalog import BUILT_FROM
from ovito_structure_plugins.pictures.coloring import Coloring


@pytest.mark.parametrize("name, fc", [("wahnstrom", 1.0), ("kob_andersen", 1.0), ("lj_liquid", 0.82)])
def test_they_are_those_of_the_plain_basic_clusters_within(name, fc):
    positions, options = drop(name, 130), {"neighbors": "modified_voronoi", "fc": fc}
    plain = PlainTcc(positions, osp.find_neighbors(positions, **options).pairs.tolist())
    found = osp.classify_clusters(positions, spindles="all", **options).spindles
    assert set(found) == set(BUILT_FROM) and sum(flags.any() for flags in found.values()) > 15
    for kind, flags in found.items():
        expected = {
            member
            for members in map(set, plain.found[kind])
            for member in members
            for part in BUILT_FROM[kind].split()
            if any(ring | spindles <= members for ring, spindles in plain.at[part, member])
        }
        assert set(np.flatnonzero(flags)) == expected, kind


@pytest.mark.parametrize(
    "kind, spindles", [("sp5b", 1), ("sp5c", 2), ("8B", 2), ("9B", 3), ("10B", 4), ("11A", 3), ("12D", 4), ("13A", 13)]
)
def test_a_cluster_on_its_own(kind, spindles):
    positions, cell = sample("kob_andersen" if kind == "11A" else "wahnstrom")
    options = {"neighbors": "modified_voronoi", "fc": 1.0 if kind == "11A" else 0.82}
    members = osp.classify_clusters(positions, cell, clusters=kind, members=True, **options).members[kind][0]
    pairs = osp.find_neighbors(positions, cell, **options).pairs
    bonds = pairs[np.isin(pairs, members).all(axis=1)]
    alone = osp.classify_clusters(positions, cell, clusters=kind, spindles=kind, neighbors="bonds", bonds=bonds)
    assert alone.spindles[kind].sum() == spindles


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 300.0]))
def test_order_rotation_scale_and_supercell_change_nothing(seed, scale):
    system = small_liquid(seed, (1, 2, 2), 0.1)
    positions, cell = rotated(tile(*system, (3, 2, 2)), seed)
    order = np.random.default_rng(seed).permutation(len(positions))
    one = osp.classify_clusters(*system, spindles="all").spindles
    other = osp.classify_clusters(positions[order] * scale, cell * scale, spindles="all").spindles
    assert all(np.array_equal(one[name][order % 16], other[name]) for name in one)
    assert any(one[name].any() for name in one if not name.startswith("sp"))


def test_only_those_asked_for_are_marked():
    def marked(**options):
        particles = applied(collection(*lattice("hcp")), osp.TopologicalClusterModifier(**options)).particles
        return {name: particles[name][...].mean() for name in particles.keys() if name.startswith("Spindle")}

    assert marked() == {}
    assert marked(clusters="FCC, HCP", spindles="all") == {"Spindle_HCP": 1}
    assert marked(clusters="FCC", spindles="7a") == {"Spindle_sp5c": 0}
    for name in ("sp3a", "FCC", "Z12"):
        with pytest.raises(ValueError, match=f"{name} has no spindles to mark"):
            marked(spindles=name)


def test_a_render_draws_them_dark(in_empty_folder):
    data = applied(load("lj_liquid"), osp.TopologicalClusterModifier(clusters="12D", highlight="12D", spindles="12D"))
    coloring = Coloring("Highlight")
    coloring.observe(data, False)
    coloring.paint(0, data)
    assert [kind[1] for kind in coloring.shown()] == ["Other", "12D", "12D spindle"]
    brightness, is_spindle = data.particles["Color"][...].mean(axis=1), data.particles["Spindle_12D"][...] == 1
    assert brightness[is_spindle].max() < brightness[~is_spindle].min() - 0.3
    for name, flags in (("a.png", []), ("b.png", ["--spindles", "12D"])):
        options = f"--clusters 12D --highlight 12D --size 96 96 --render {name}"
        succeeds("tcc", SAMPLES / "lj_liquid.xyz", *options.split(), *flags)
    assert not np.array_equal(Image.open("a.png"), Image.open("b.png"))
