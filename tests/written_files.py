"""Small files of known content, in the forms that simulation programs write."""

from pathlib import Path

import numpy as np
import ovito
import pytest
from ovito.nonpublic import XYZExporter

import ovito_structure_plugins as osp

CELL = np.array([[9.0, 0, 0], [1.5, 10, 0], [-2, 0.5, 11]])  # vectors as rows
FRACTIONS = np.random.default_rng(0).uniform(0.02, 0.98, (3, 12, 3)).round(4)
FRAMES = FRACTIONS @ CELL


def table(rows, end=""):
    return "".join(" ".join(f"{value:.8f}" for value in row) + end + "\n" for row in rows)


def xyz(points, comment="", end=""):
    return f"{len(points)}\n{comment}\n" + "".join("A " + table([point], end) for point in points)


def dump(points, names="x y z", box="pp pp pp\n0 9\n0 10\n0 11", ids=None, types=None):
    heading = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{len(points)}\nITEM: BOX BOUNDS {box}\n"
    rows = zip(range(1, len(points) + 1) if ids is None else ids, types or [1] * len(points), points, strict=True)
    return heading + f"ITEM: ATOMS id type {names}\n" + "".join(f"{n} {t} {table([point])}" for n, t, point in rows)


def gro(points, atoms=None, title="made up", first=1):
    """`atoms` are a residue's number and name, and the atom's name."""
    atoms = atoms or [(place + 1, "SOL", "OW") for place in range(len(points))]
    rows = (
        f"{number:5d}{residue:5}{name:>5}{place:5d}{x:11.6f}{y:11.6f}{z:11.6f}\n"
        for place, ((number, residue, name), (x, y, z)) in enumerate(zip(atoms, points / 10, strict=True), first)
    )
    return f"{title}\n{len(points)}\n{''.join(rows)} 0.9 1.0 1.1 0 0 0.15 0 -0.2 0.05\n"


def pdb_atom(serial, element, point, chain="A", residue=1):
    x, y, z = point
    names = f"{element:>2}   UNK {chain}{residue:4d}"
    return f"ATOM  {serial:5d} {names}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00          {element:>2}\n"


def pdb(points, end="ENDMDL"):
    return "".join(pdb_atom(n, "O", point, residue=n) for n, point in enumerate(points, 1)) + end + "\n"


def vasp_header(cell=CELL, title="made up", scale="1.0", species="O Al\n4 8"):
    return f"{title}\n{scale}\n{table(cell)}{species}\n"


def vasp_step(fractions):
    return f"Direct configuration=     1\n{table(fractions)}"


def dl_poly_atoms(points, vectors=0, details=""):
    names = ["OW", "LJ"] * (len(points) // 2)
    return "".join(
        f"{name:8}{number:10d}{details}\n{table([point, *[-point] * vectors])}"
        for number, (name, point) in enumerate(zip(names, points, strict=True), 1)
    )


def history_step(points, step=0, vectors=0, boundaries=3, time=""):
    record = f"timestep{step:10d}{len(points):10d}{vectors:10d}{boundaries:10d}    0.002000{time}\n"
    return record + table(CELL) * bool(boundaries or time) + dl_poly_atoms(points, vectors, " 16.0 -0.8")


def data_file(rows, hint="", bonds=""):
    counts = f"{len(rows)} atoms\n2 atom types\n" + "1 bonds\n1 bond types\n" * bool(bonds)
    box = "0 9 xlo xhi\n0 10 ylo yhi\n0 11 zlo zhi\n"
    return f"made up\n\n{counts}\n{box}\nAtoms{hint}\n\n{''.join(rows)}" + f"\nBonds\n\n1 1 {bonds}\n" * bool(bonds)


def dcd(frames, promised=None):
    def record(content):
        return np.int32(len(content)).tobytes() + content + np.int32(len(content)).tobytes()

    settings = np.zeros(20, np.int32)
    settings[[0, 2, 19]] = len(frames) if promised is None else promised, 1, 24
    title = record(np.int32(1).tobytes() + b"made up".ljust(80))
    header = record(b"CORD" + settings.tobytes()) + title + record(np.int32(len(frames[0])).tobytes())
    return header + b"".join(record(axis.astype(np.float32).tobytes()) for frame in frames for axis in frame.T)


def xtc(points):
    """One frame. Up to nine atoms are stored as plain numbers."""
    integers, reals = (lambda values, kind=kind: np.array(values, kind).tobytes() for kind in (">i4", ">f4"))
    return integers([1995, len(points), 0, 0]) + reals(CELL / 10) + integers([len(points)]) + reals(points / 10)


def opened(content, name, **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return osp.open_trajectory(name, **options)


def needs_xyz_attributes(name):
    if ".xyz" in name and not hasattr(XYZExporter, "attributes"):
        pytest.skip("this OVITO writes no times or timesteps to xyz")


def load_session(path):
    """Its one pipeline, in a scene of its own. OVITO 3.15 cannot export after loading into the global scene."""
    (scene := ovito.Scene()).load(str(path))
    (pipeline,) = scene.pipelines
    return pipeline


def through_a_session(pipeline):
    scene = ovito.Scene()
    scene.pipelines.append(pipeline)
    scene.save("s.ovito")
    return load_session("s.ovito")


def assert_frames(pipeline, expected, tolerance=1e-4):
    """OVITO moves the cell of some formats, so only the positions relative to the first are compared."""
    found = np.array([pipeline.compute(frame).particles.positions[...] for frame in range(pipeline.num_frames)])
    expected = np.array(expected)
    np.testing.assert_allclose(found - found[:, :1], expected - expected[:, :1], atol=tolerance)


def vectors(data):
    return np.array(data.cell[...])[:, :3].T


def type_names(data):
    types = data.particles.particle_types
    return [types.type_by_id(number).name or str(number) for number in types[...].tolist()]
