"""Hostile systems through every method. Run as a program, so that bounds checks and a memory cap can be on."""

import resource
import sys

import numpy as np

import ovito_structure_plugins as osp

METHODS = [
    *(
        lambda *system, finder=finder: osp.find_neighbors(*system, neighbors=finder).pairs
        for finder in ("sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff")
    ),
    lambda *system: osp.find_neighbors(*system, second_shell=True, symmetrize="add").shell_radius,
    lambda *system: osp.classify_clusters(*system, members=True).per_particle["sp5a"],
    lambda *system: osp.classify_clusters(*system, neighbors="voronoi").per_particle["8A"],
    lambda *system: osp.correlate_bonds(*system, degree=12, symmetrize="none").mean_correlation,
    lambda *system: osp.local_order_metric(*system, references="bcc ice_ih hex2d_second", orientation=True).orientation,
    lambda *system: osp.local_order_metric(*system, references="sc square2d", exact=True).values["sc"],
    lambda *system: osp.extracopularity(*system, unrecognized="angle_bins", samples=9).values,
]


def hostile_systems(random):
    count, pbc = random.integers(1, 250), random.random(3) < 0.6
    cell = np.eye(3) * 6 + random.uniform(-2, 2, (3, 3))
    gas = random.random((count, 3)) @ cell
    yield gas, cell, pbc
    yield np.vstack([gas, gas + random.normal(0, 10.0 ** random.integers(-15, -2), gas.shape)]), cell, pbc
    yield np.vstack([gas, random.normal(0, 10.0 ** random.integers(2, 14), (3, 3))]), cell, pbc
    grid = np.indices(random.integers(1, 7, 3)).reshape(3, -1).T
    noise = random.choice([0, 1e-15, 1e-12, 1e-11, 1e-10, 1e-7])
    for points in (grid, grid[grid.sum(axis=1) % 2 == 0]):
        yield points + random.normal(0, noise, points.shape), grid.max(axis=0) + 1.0, pbc
    needle = np.diag(10.0 ** random.uniform(-2, 3, 3))
    yield random.random((count, 3)) @ needle, needle, pbc
    yield gas * [1, 1, 0], np.eye(3) * 6, pbc
    yield np.outer(random.random(count), [1, 2, 3]), None, None
    yield gas / np.linalg.norm(gas, axis=1, keepdims=True), None, None


def over_bonded(random):
    gas = random.random((150, 3))
    yield lambda: osp.classify_clusters(
        gas, [1, 1, 1], neighbors="cutoff", cutoff=random.uniform(0.3, 0.45)
    ).per_particle["sp5a"]
    bonds = np.argwhere(np.triu(random.random((66, 66)) < random.uniform(0.1, 0.95), 1))
    yield lambda: osp.classify_clusters(gas[:66], neighbors="bonds", bonds=bonds).per_particle["sp5a"]


def main(seeds):
    for method in METHODS:  # compile before the cap starts
        method(
            np.vstack([np.random.default_rng(0).random((300, 3)), [99, 0, 0]])
            if method is not METHODS[7]
            else np.eye(4, 3)
        )
    resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
    results = errors = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        runs = [lambda m=method, s=system: m(*s) for system in hostile_systems(random) for method in METHODS]
        for index, run in enumerate([*runs, *over_bonded(random)]):
            try:
                assert np.isfinite(run()).all(), (seed, index)
                results += 1
            except ValueError as error:
                # Ours give the cause and then the cure; numpy's own are a fault.
                assert type(error) is ValueError and ". " in str(error), (seed, index, error)
                errors += 1
    print(results, errors, osp.__file__)


if __name__ == "__main__":
    main(range(int(sys.argv[1])))
