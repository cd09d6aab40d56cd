"""Each position of a trajectory goes to the right particle of its topology."""

from pathlib import Path

import numpy as np
import pytest
import written_files as made
from written_files import CELL, FRAMES, assert_frames, opened, table, type_names, vectors

import ovito_structure_plugins as osp

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ORDER = np.random.default_rng(1).permutation(12)
ELEMENTS = ["O"] * 4 + ["H"] * 3 + ["C"] * 3 + ["N"] * 2


def shuffled_dump(ids, **options):
    return "".join(made.dump(frame[ORDER], ids=ids[ORDER], **options) for frame in FRAMES)


def assert_by_identifier(data, ids, types):
    rows = np.argsort(data.particles.identifiers[...])
    assert (
        np.array_equal(data.particles.identifiers[...][rows], ids)
        and np.array(type_names(data))[rows].tolist() == types
    )
    np.testing.assert_allclose(data.particles.positions[...][rows], FRAMES[2], atol=1e-5)


@pytest.mark.parametrize("ids", [np.arange(1, 13), np.arange(1, 13) * 7])
def test_a_data_file_in_any_order(ids):
    types = [1] * 5 + [2] * 7
    rows = [f"{ids[row]} 1 {types[row]} 0.0 {table([FRAMES[0, row]])}" for row in ORDER]
    Path("top.data").write_text(made.data_file(rows, bonds=f"{ids[0]} {ids[5]}"))
    options = {"topology": "top.data", "atom_style": "full"}
    with pytest.warns(osp.StructureWarning, match="no identifiers.*sorted"):
        from_xyz = opened("".join(map(made.xyz, FRAMES)), "f.xyz", **options)
    from_dump = opened(shuffled_dump(ids, types=[types[row] for row in ORDER]), "f.dump", **options)
    for pipeline in (opened(made.dcd(FRAMES), "f.dcd", **options), from_xyz, from_dump):
        data = pipeline.compute(2)
        assert_by_identifier(data, ids, list(map(str, types)))
        assert sorted(data.particles.identifiers[...][data.particles.bonds.topology[0]]) == [ids[0], ids[5]]
    with pytest.raises(ValueError, match="top.data.*--atom-style"):
        osp.open_trajectory("f.dcd", topology="top.data")
    with pytest.raises(ValueError, match="top.data: .* does not have the particle identifiers of .*f.dump"):
        opened(shuffled_dump(ids + 1), "f.dump", **options)


@pytest.mark.parametrize("serials", [[1, 2, 3, 4, 6, 7, 8, 10, 11, 12, 14, 15], [99998, 99999, 0, 1] + [*range(8)]])
def test_a_pdb_with_ter_records(serials):
    chains = "AAAABBBAAACC"  # OVITO gathers the two parts of chain A
    atoms = zip(serials, ELEMENTS, FRAMES[0], chains, range(1, 13), strict=True)
    lines = [made.pdb_atom(*atom) + "TER\n" * (atom[4] in (4, 7, 10)) for atom in atoms]
    Path("top.pdb").write_text("".join(lines) + "END\n")
    for content, name in ((made.dcd(FRAMES), "f.dcd"), (shuffled_dump(np.arange(1, 13)), "f.dump")):
        data = opened(content, name, topology="top.pdb").compute(2)
        rows = np.linalg.norm(FRAMES[2][:, None] - data.particles.positions[...], axis=2).argmin(axis=1)
        assert np.array(type_names(data))[rows].tolist() == ELEMENTS


def test_the_topology_names_the_types_and_the_frames_give_the_cell():
    names = ELEMENTS[:8]
    Path("top.xyz").write_text("8\n\n" + "".join(f"{name} {n} 0 0\n" for n, name in enumerate(names)))
    pipeline = opened(b"".join(map(made.xtc, FRAMES[:, :8])), "f.xtc", topology="top.xyz")
    assert_frames(pipeline, FRAMES[:, :8])
    assert np.allclose(vectors(pipeline.compute(1)), CELL, atol=1e-5) and all(pipeline.compute(1).cell.pbc)
    data = opened(made.dump(FRAMES[0, :8], box="pp pp ff\n0 9\n0 9\n0 9"), "f.dump", topology="top.xyz").compute()
    assert type_names(data) == names and data.cell.pbc == (True, True, False)


def test_a_session_keeps_the_matching():
    Path("top.data").write_text(made.data_file([f"{row + 1} 1 {table([FRAMES[0, row]])}" for row in ORDER]))
    pipeline = opened(made.dcd(FRAMES), "f.dcd", topology="top.data")
    pipeline = made.through_a_session(pipeline)
    assert_by_identifier(pipeline.compute(2), np.arange(1, 13), ["1"] * 12)
