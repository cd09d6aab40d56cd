"""Particle systems for the tests, and ways to pass them through OVITO."""

import itertools
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from ovito.data import DataCollection
from ovito.io import import_file
from scipy.spatial.transform import Rotation

import ovito_structure_plugins as osp

MODIFIERS = [getattr(osp, name) for name in osp.__all__ if name.endswith("Modifier")]
ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_data"
MELTING = SAMPLES / "melting.dump.gz"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared reference data is absent")

_FCC = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
_HEXAGONAL = np.array([[1, 0, 0], [-0.5, 3**0.5 / 2, 0], [0, 0, (8 / 3) ** 0.5]])
_HCP = np.array([[1 / 3, 2 / 3, 0], [2 / 3, 1 / 3, 0.5]])
_BETA = np.radians(50)

# Cell coordinates and cell vectors, for a nearest-neighbor distance of 1.
LATTICES = {
    "fcc": (_FCC, np.eye(3) * 2**0.5),
    "fcc_primitive": (_FCC[:1], _FCC[1:] * 2**0.5),
    "hcp": (_HCP, _HEXAGONAL),
    "bcc": ([[0, 0, 0], [0.5, 0.5, 0.5]], np.eye(3) * 2 / 3**0.5),
    "sc": (_FCC[:1], np.eye(3)),
    "diamond": (np.vstack([_FCC, _FCC + 0.25]), np.eye(3) * 4 / 3**0.5),
    "lonsdaleite": (np.vstack([_HCP, _HCP + [0, 0, 3 / 8]]), _HEXAGONAL * (8 / 3) ** 0.5),
    "monoclinic": (_FCC[:1], np.array([[1, 0, 0], [0, 4 / 3, 0], [1.5 * np.cos(_BETA), 0, 1.5 * np.sin(_BETA)]])),
    "triangular": ([[0, 0]], _HEXAGONAL[:2, :2]),
    "square": ([[0, 0]], np.eye(2)),
    "honeycomb": (_HCP[:, :2], _HEXAGONAL[:2, :2] * 3**0.5),
}


def tile(positions, cell, repeats):
    repeats = np.broadcast_to(repeats, len(cell))
    shifts = np.array(list(itertools.product(*map(range, repeats)))) @ cell
    return (shifts[:, None] + positions).reshape(-1, len(cell)), cell * repeats[:, None]


def lattice(name, repeats=3):
    basis, cell = LATTICES[name]
    return tile(np.array(basis) @ cell, cell, repeats)


def rotation(seed):
    return Rotation.random(random_state=seed).as_matrix()


def rotated(system, seed):
    positions, cell = system
    if positions.shape[1] == 3:
        return positions @ rotation(seed), cell @ rotation(seed)
    turn = Rotation.from_euler("z", seed + 0.3).as_matrix()[:2, :2]
    return positions @ turn, cell @ turn


def load(name):
    return import_file(str(SAMPLES / f"{name}.xyz")).compute()


@cache
def sample(name):
    data = load(name)
    return np.array(data.particles.positions), np.array(data.cell[...])[:, :3].T


def drop(name, count, seed=0):
    """A ball cut from a sample, for open boundaries."""
    positions, cell = sample(name)
    center = cell.sum(axis=0) / 2 + np.random.default_rng(seed).uniform(-2, 2, 3)
    return positions[np.argsort(np.linalg.norm(positions - center, axis=1))[:count]]


def small_liquid(seed, repeats=(2, 2, 2), noise=0.13):
    """A shaken crystal in a sheared cell."""
    random = np.random.default_rng(seed)
    positions, cell = lattice("fcc", repeats)
    shear = np.eye(3) + np.tril(random.uniform(-0.15, 0.15, (3, 3)), -1)
    return (positions + random.normal(0, noise, positions.shape)) @ shear, cell @ shear


def gas(seed, dimensions=3, count=30):
    """Random points in a random cell, of either hand, at about unit density."""
    random = np.random.default_rng(seed)
    cell = (np.eye(dimensions) + random.uniform(-0.25, 0.25, (dimensions,) * 2)) * count ** (1 / dimensions)
    cell[0] *= random.choice([-1, 1])
    return random.random((count, dimensions)) @ cell, cell


def collection(positions, cell=None, pbc=True, origin=(0, 0, 0), is_2d=False, **properties):
    data = DataCollection()
    particles = data.create_particles(count=len(positions))
    particles.create_property("Position", data=np.asarray(positions).reshape(-1, 3))
    for name, values in properties.items():
        particles.create_property(name.replace("_", " "), data=values)
    if cell is not None:
        data.create_cell(
            np.column_stack([np.transpose(cell), origin]), pbc=np.broadcast_to(pbc, 3).tolist()
        ).is2D = is_2d
    return data


def applied(data, *modifiers):
    result = data.clone()
    for modifier in modifiers:
        result.apply(modifier)
    return result


def outputs(data, modifier):
    """The particle properties that a modifier adds."""
    result = applied(data, modifier)
    return {name: np.array(result.particles[name]) for name in result.particles.keys() if name not in data.particles}


def assert_same(one, other, rows=slice(None), tolerance=1e-7, ignore=()):
    """`one` equals the given rows of `other`."""
    assert set(one) - set(ignore) == set(other) - set(ignore)
    for name in set(one) - set(ignore):
        np.testing.assert_allclose(one[name], other[name][rows], rtol=tolerance, atol=tolerance, err_msg=name)


def assert_workers_rest():
    """The pool's threads last, but soon none of them has any work."""
    deadline = time.monotonic() + 60
    while True:
        workers = {thread.ident for thread in threading.enumerate() if thread.name.startswith("ovito-structure")}
        if all(
            frame.f_code.co_name in ("_worker", "get")
            for ident, frame in sys._current_frames().items()
            if ident in workers
        ):
            return
        assert time.monotonic() < deadline
        time.sleep(0.01)
