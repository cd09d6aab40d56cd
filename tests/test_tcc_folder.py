import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from systems import SHARED, lattice, needs_shared, sample

from ovito_structure_plugins import CLUSTER_NAMES, classify_clusters, find_neighbors, run_tcc_folder
from ovito_structure_plugins.tcc_folder import run

pytestmark = pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")

POSITIONS, CELL = sample("kob_andersen_triclinic")
SPECIES = np.resize(["A", "B", "a", "1", "Ar", "2"], len(POSITIONS))
IS_A = np.isin(SPECIES, ["A", "a", "1"])
STEM = "t.xyz.rcAA1.8.rcAB1.8.rcBB1.8.Vor1.fc1.PBCs1"
BOX_LINE = "0 10.456611 10.456611 10.456611 3.136983 -2.091322 1.045661\n"
FILES = {
    "inputparameters.ini": """[Box]
box_type = 3 ; tilted
[Run]
xyzfilename = t.xyz
frames = 2
[Simulation]
rcutAB = 1.0
voronoi_parameter = 1
analyse_all_clusters = 0
[Output]
raw = 1
11a = 1
""",
    "clusters_to_analyse.ini": "[Clusters]\n" + "".join(f"{name} = {int(name == '11A')}\n" for name in CLUSTER_NAMES),
    "box.txt": "#iter Lx Ly Lz xy xz yz\n" + BOX_LINE * 2,
    "t.xyz": 2
    * (
        '1372\nLattice="1 0 0 0 1 0 0 0 1"\n'
        + "".join(f"{s} {x} {y} {z}\n" for s, (x, y, z) in zip(SPECIES, POSITIONS, strict=True))
    ),
}


def make_folder(folder, *edits):
    """Each edit is a file, a text and its replacement."""
    files = dict(FILES)
    for name, old, new in edits:
        assert old in files[name]
        files[name] = files[name].replace(old, new, 1)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def table(text):
    return {row.split("\t")[0]: row.split("\t")[1:] for row in text.splitlines()[2:]}


def bonds_in(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    return [row if row[0] == "frame" else sorted(zip(row[2::2], row[3::2], strict=True)) for row in rows]


def test_a_triclinic_folder(tmp_path):
    summary = table(run_tcc_folder(make_folder(tmp_path)))
    expected = classify_clusters(POSITIONS, CELL, fc=1.0, cutoff=1.8)
    inside = expected.per_particle["11A"] > 0
    assert summary["11A"] == [str(2 * expected.counts["11A"]), str(2 * inside.sum()), f"{inside.mean():.5f}"]
    assert [name for name, row in summary.items() if row[0] != "NA"] == ["sp4c", "11A"]
    letters = np.where(inside, np.where(IS_A, "C", "D"), np.where(IS_A, "A", "B")).tolist()
    raw = (tmp_path / f"raw_output/{STEM}.raw_11A").read_text().splitlines()
    assert raw == ["1372", "frame 1", *letters, "1372", "frame 2", *letters]
    count = expected.centers("11A").sum()
    centers = np.loadtxt(tmp_path / f"centers_output/{STEM}.11A_cen.xyz", skiprows=2, max_rows=count, usecols=(1, 2, 3))
    shifts = (centers - POSITIONS[expected.centers("11A")]) @ np.linalg.inv(CELL)
    assert np.abs(centers).max() < 5.23 and np.abs(shifts - shifts.round()).max() < 1e-4


def test_jobs_write_the_same(tmp_path):
    make_folder(tmp_path, ("inputparameters.ini", "raw = 1", "raw = 1\nbonds=1\nclusts=1\ndo_XYZ=1\npop_per_frame=1"))
    run_tcc_folder(tmp_path)
    serial = contents(tmp_path)
    run_tcc_folder(tmp_path, jobs=2)
    assert contents(tmp_path) == serial and len(serial) == 4 + 4 + 3 * 2


def test_a_stopped_run_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    def first_frame_only(job, frame):
        if frame.number == len(begun):
            begun.append(frame.number)
        if begun == [0, 1]:
            begun.append("stopped")
            raise KeyboardInterrupt
        return begin(job, frame)

    make_folder(tmp_path)
    begun, begin = [], run._Job.begin
    summary, expected = run_tcc_folder(tmp_path), contents(tmp_path)
    shutil.rmtree(tmp_path / "raw_output")
    monkeypatch.setattr(run._Job, "begin", first_frame_only)
    with pytest.raises(KeyboardInterrupt):
        run_tcc_folder(tmp_path, checkpoint=tmp_path / "kept")
    monkeypatch.setattr(run._Job, "begin", lambda job, frame: begun.append(frame.number) or begin(job, frame))
    assert run_tcc_folder(tmp_path, checkpoint=tmp_path / "kept") == summary
    assert contents(tmp_path) == expected and begun == [0, 1, "stopped", 1]


def test_bonds_by_cutoff(tmp_path):
    settings = "bond_type = 0\nrcutAA = 1.4\nrcutAB = 1.25\nrcutBB = 1.05\nmin_cutAA = 0.9"
    make_folder(tmp_path, ("inputparameters.ini", "rcutAB = 1.0", settings), ("inputparameters.ini", "raw", "bonds"))
    with pytest.warns(UserWarning, match="original program bonds every pair"):
        summary = table(run_tcc_folder(tmp_path))
    near = find_neighbors(POSITIONS, CELL, neighbors="cutoff", cutoff=1.4)
    lengths = np.linalg.norm(POSITIONS[near.pairs[:, 1]] - POSITIONS[near.pairs[:, 0]] + near.images @ CELL, axis=1)
    of_a = IS_A[near.pairs].sum(axis=1)
    pairs = near.pairs[(lengths < np.array([1.05, 1.25, 1.4])[of_a]) & ((of_a < 2) | (lengths > 0.9))]
    written = bonds_in(tmp_path / "t.xyz.rcAA1.4.rcAB1.25.rcBB1.05.Vor0.fc1.PBCs1.bonds")[1:1373]
    assert {(i, int(j)) for i, row in enumerate(written) for j, _ in row if i < int(j)} == set(
        map(tuple, np.sort(pairs).tolist())
    )
    assert (
        int(summary["sp4c"][0]) == 2 * classify_clusters(POSITIONS, CELL, neighbors="bonds", bonds=pairs).counts["sp4c"]
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.lower().encode(),
        lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
        lambda text: text.replace("tilted", "geneigt, schräg").rstrip().encode("cp1252"),
    ],
)
def test_however_the_files_are_saved(save, tmp_path):
    expected = run_tcc_folder(make_folder(tmp_path))
    for name in ("inputparameters.ini", "clusters_to_analyse.ini", "box.txt"):
        (tmp_path / name).write_bytes(save(FILES[name]))
    assert run_tcc_folder(tmp_path).replace("T.XYZ", "t.xyz") == expected  # some disks ignore the case


LAST_LINE = FILES["t.xyz"].splitlines(keepends=True)[-1]


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("inputparameters.ini", "rcutAB", "rcutAC", "ini, line 7: unknown key 'rcutAC'"),
        ("inputparameters.ini", "rcutAB = 1.0", "raw = 1", r"ini, line 7: .* belongs in \[Output\]"),
        ("inputparameters.ini", "[Run]", "[Rum]", "ini, line 3: unknown section"),
        ("inputparameters.ini", "frames = 2", "frames 2", "ini, line 5: expected key = value"),
        ("inputparameters.ini", "frames = 2", "frames = 1.5", "ini, line 5: frames must be a whole number"),
        ("inputparameters.ini", "frames = 2", "frames = 2\nframes = 1", "ini, line 6: .* already set on line 5"),
        ("inputparameters.ini", "1.0", "1,0", "ini, line 7: .* decimal point"),
        ("inputparameters.ini", "parameter = 1", "parameter = 0.4", "ini, line 8: voronoi_parameter"),
        ("inputparameters.ini", "t.xyz", "u.xyz", "ini, line 4: .*u.xyz: no such file"),
        ("inputparameters.ini", "= 3", "= 2", "box.txt, line 2: there are tilts"),
        ("clusters_to_analyse.ini", "6Z", "6Y", "analyse.ini, line 12: unknown cluster '6Y'"),
        ("clusters_to_analyse.ini", "11A = 1", "11A = 0", "every cluster is off"),
        ("box.txt", BOX_LINE, "", "box.txt, line 3: the file ends after 1 box lines, and 2 are needed"),
        ("box.txt", "#iter Lx Ly Lz xy xz yz\n0 10.456611", "0 ten", "box.txt, line 1: Lx must be a finite number"),
        ("box.txt", " 1.045661", "", "box.txt, line 2: expected the 7 numbers"),
        ("box.txt", "0 10.456611", "0 -1", "box.txt, line 2: the box lengths"),
        (
            "t.xyz",
            LAST_LINE + "1372",
            LAST_LINE + "1400",
            "t.xyz, line 1375: this frame has 1400 particles, but the file ends",
        ),
        ("t.xyz", "1372", "1371", "t.xyz, line 1374: expected the number of particles"),
        ("t.xyz", LAST_LINE, "A 1 2\n", "t.xyz, line 1374: expected a species and three coordinates"),
        ("t.xyz", LAST_LINE, "A 1 nan 2\n", "t.xyz, line 1374: a coordinate must be a finite number"),
        ("t.xyz", LAST_LINE, "A 6.617125 0.841862 5.566665\n", "t.xyz, line 3: .* 0 and 1371 .* same spot"),
    ],
)
def test_bad_folders_keep_their_earlier_results(name, old, new, message, tmp_path):
    run_tcc_folder(make_folder(tmp_path))
    before = contents(make_folder(tmp_path, (name, old, new)))
    with pytest.raises(ValueError, match=message):
        run_tcc_folder(tmp_path)
    assert contents(tmp_path) == before and not list(tmp_path.glob(".*"))


def test_the_command(tmp_path):
    def run():
        return subprocess.run(
            [sys.executable, "-m", "ovito_structure_plugins", "tcc-ini", tmp_path], capture_output=True, text=True
        )

    failed = run()
    assert (failed.returncode, failed.stderr) == (1, f"Error: {tmp_path / 'inputparameters.ini'}: no such file.\n")
    make_folder(tmp_path, ("inputparameters.ini", "frames = 2", "frames = 9"))
    passed = run()
    assert (
        passed.returncode == 0 and "only 2 of the 9 frames" in passed.stderr and re.search(r"\n11A +\d+", passed.stdout)
    )


def run_shared(name, folder):
    for path in (SHARED / name).iterdir():
        if path.suffix in (".ini", ".txt", ".xyz"):
            shutil.copyfile(path, folder / path.name)
    return run_tcc_folder(folder)


@needs_shared
def test_the_published_two_frames(tmp_path):
    theirs = SHARED / "public-tcc/two-frames"
    ours, published = run_shared("public-tcc/two-frames", tmp_path), (theirs / "sample.static_clust").read_text()
    differing = [row.split("\t")[:2] for row in ours.splitlines() if row not in published.splitlines()]
    assert differing == [["10W", "2"], ["12D", "530"]]
    assert bonds_in(next(tmp_path.glob("*.bonds"))) == bonds_in(theirs / "sample.bonds")
    rows = set(next(tmp_path.glob("*.pop_per_frame")).read_text().splitlines())
    assert {row.split("\t")[0] for row in rows ^ set((theirs / "sample.pop_per_frame").read_text().splitlines())} <= {
        "10W",
        "12D",
    }


@needs_shared
def test_one_file_of_each_kind(tmp_path):
    run_shared("tcc-files", tmp_path)
    ours = contents(tmp_path)
    for name, theirs in contents(SHARED / "tcc-files").items():
        if name.endswith(".bonds"):
            assert bonds_in(tmp_path / name) == bonds_in(SHARED / "tcc-files" / name)
        elif name.endswith("13A_clusts.xyz"):
            assert ours[name] == theirs.replace(b"O\t", b"B\t")
        else:
            assert ours[name] == theirs, name


@needs_shared
def test_the_sheared_trajectory(tmp_path):
    assert table(run_shared("public-tcc/sheared", tmp_path))["sp3c"][:2] == ["10657", "1536"]


@pytest.mark.parametrize("title", ["#iter Lx Ly Lz\n", "run 3 at T 0.5\n", "\n", "", "\n\nBoxes\n", "2\n"])
def test_each_frame_gets_its_own_box_whatever_the_title(title, tmp_path):
    positions, cell = lattice("fcc", 3)
    make_folder(tmp_path)
    (tmp_path / "inputparameters.ini").write_text("[Box]\nbox_type = 2\n[Run]\nframes = 2\n[Output]\npop_per_frame = 1")
    (tmp_path / "box.txt").write_text(
        title + "".join(f"{k} {a} {a} {a}\n" for k, a in enumerate(cell[0, 0] * np.array([1, 1.2, 3])))
    )
    frames = ["".join(f"A {x:.8E} {y} {z}\n".replace("E", "D") for x, y, z in positions * k) for k in (1, 1.2)]
    (tmp_path / "sample.xyz").write_text("".join(f"108\n\n{frame}\n" for frame in frames))
    assert table(run_tcc_folder(tmp_path))["FCC"] == ["216", "216", "1"]


def test_an_empty_frame_stays_out_of_the_means(tmp_path):
    whole = table(run_tcc_folder(make_folder(tmp_path)))
    edits = [
        ("t.xyz", "1372\n", "0\n\n1372\n"),
        ("box.txt", BOX_LINE, BOX_LINE * 2),
        ("inputparameters.ini", "frames = 2", "frames = 3"),
    ]
    assert table(run_tcc_folder(make_folder(tmp_path, *edits))) == whole
