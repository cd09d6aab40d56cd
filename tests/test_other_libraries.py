"""The array functions on the objects of ASE, MDAnalysis, GSD and OVITO."""

import inspect
import weakref

import ase
import ase.io
import gsd.hoomd
import MDAnalysis
import numpy as np
import pandas
import pytest
from commands import python
from MDAnalysis.lib.mdamath import triclinic_box
from ovito.io import import_file
from systems import collection, lattice, small_liquid
from walks import CELL, COUNT, EDGE, walk, write_dump

import ovito_structure_plugins as osp

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore:::MDAnalysis"),
    pytest.mark.filterwarnings("ignore:Reader has no dt"),
]

POSITIONS, TILTED = small_liquid(1, (3, 3, 3), 0.07)
POSITIONS = POSITIONS.astype(np.float32)
KINDS = np.arange(COUNT) % 2
NAMES = np.array(["Cu", "Zr"])[KINDS]
RADII = np.array([0.5, 0.375])[KINDS]


def taking(*first):
    """The public functions whose first parameter has one of these names."""
    functions = {name: x for name in osp.__all__ if inspect.isfunction(x := getattr(osp, name))}
    return [name for name, x in functions.items() if next(iter(inspect.signature(x).parameters), "") in first]


def as_ase(positions, cell):
    return ase.Atoms(NAMES, positions, cell=cell, pbc=True)


def as_universe(positions, cell):
    universe = MDAnalysis.Universe.empty(COUNT, trajectory=True)
    universe.add_TopologyAttr("types", NAMES)
    universe.load_new(np.array(positions), dimensions=None if cell is None else triclinic_box(*cell))
    return universe


def as_gsd(positions, cell, **more):
    frame = gsd.hoomd.Frame()
    (x, _, _), (xy, y, _), (xz, yz, z) = cell
    frame.configuration.box = [x, y, z, xy / y, xz / (z or 1), yz / (z or 1)]
    frame.particles.N, frame.particles.position, frame.particles.types = len(positions), positions, ["Cu", "Zr"]
    frame.particles.typeid = np.arange(len(positions)) % 2
    for name, value in more.items():
        setattr(frame.configuration if name in ("step", "dimensions") else frame.particles, name, value)
    return frame


def through_gsd(*frames):
    with gsd.hoomd.open("f.gsd", "w") as file:
        file.extend(frames)
    return gsd.hoomd.open("f.gsd")


def as_ovito(positions, cell, **more):
    data = collection(positions, cell, Particle_Type=KINDS + 1, **more)
    for number, name in ((1, "Cu"), (2, "Zr")):
        data.particles_.particle_types_.add_type_id(number, data.particles_, name=name).radius = RADII[number - 1]
    return data


MAKERS = {
    "ase": as_ase,
    "universe": as_universe,
    "group": lambda *system: as_universe(*system).atoms,
    "gsd": as_gsd,
    "ovito": as_ovito,
}
every_library = pytest.mark.parametrize("library", MAKERS)


def assert_same(one, other):
    assert len(table := other.to_pandas())
    pandas.testing.assert_frame_equal(one.to_pandas(), table, rtol=1e-3, atol=1e-4)


def test_the_array_functions_are_found():
    assert len(taking("positions")) >= 6 and len(taking("frames", "runs")) >= 3


@every_library
@pytest.mark.parametrize("name", taking("positions"))
def test_each_function_takes_a_frame(name, library):
    function, origin = getattr(osp, name), -TILTED.sum(axis=0) / 2 * (library == "gsd")
    typed = {"types": NAMES} if "types" in inspect.signature(function).parameters else {}
    numbered = {"identifiers": np.arange(COUNT)} if "identifiers" in inspect.signature(function).parameters else {}
    expected = function(POSITIONS, np.column_stack([TILTED.T, origin]), **typed, **numbered)
    assert_same(function(MAKERS[library](POSITIONS, TILTED)), expected)


@every_library
@pytest.mark.parametrize("name", taking("frames", "runs"))
def test_each_function_takes_a_trajectory(name, library):
    paths = (walk(np.arange(8), width=0.04) % EDGE).astype(np.float32)
    if library in ("universe", "group"):
        frames = MAKERS[library](paths, CELL)
    else:
        frames = [MAKERS[library](positions, CELL) for positions in paths]
    given, plain = ([frames, frames], [paths, paths]) if name == "propensity" else (frames, paths)
    options = {"clusters": "FCC", "max_gap": 0, "dt": 0.5} if name == "cluster_lifetimes" else {"dt": 0.5, "lag": 2}
    assert_same(getattr(osp, name)(given, **options), getattr(osp, name)(plain, CELL, types=NAMES, **options))


@every_library
def test_types_have_their_names_and_own_arguments_win(library):
    system = MAKERS[library](POSITIONS, TILTED)
    options = {"neighbors": "cutoff", "pair_cutoffs": "Cu-Cu:1.3, Cu-Zr:1.0, Zr-Zr:1.1"}
    for own in ({}, {"pbc": "xy"}, {"cell": 2 * TILTED}, {"types": NAMES[::-1]}):
        expected = osp.find_neighbors(POSITIONS, **{"cell": TILTED, "types": NAMES, **own}, **options)
        assert np.array_equal(osp.find_neighbors(system, **own, **options).coordination, expected.coordination)
    with pytest.raises(TypeError, match="multiple values"):
        osp.find_neighbors(system, TILTED, cell=TILTED)


def test_a_function_without_type_names_gets_the_names_as_types():
    from ovito_structure_plugins.kernels.libraries.door import takes_objects

    function = takes_objects(lambda positions, cell=None, pbc=True, types=None: (pbc, types.tolist()))
    assert function(as_gsd(POSITIONS, TILTED)) == ((True, True, True), NAMES.tolist())
    assert function(as_ovito(POSITIONS, None)) == (False, NAMES.tolist())


def test_radii_are_used_only_when_asked_for():
    atoms, universe = as_ase(POSITIONS, TILTED), as_universe(POSITIONS, TILTED)
    atoms.new_array("radius", RADII)
    universe.add_TopologyAttr("radii", RADII)
    own = as_ovito(POSITIONS, TILTED, Radius=np.where(KINDS, 0, RADII))
    options = {"neighbors": "cutoff", "cutoff": 1.15}
    plain, sized = (osp.find_neighbors(POSITIONS, TILTED, radii=x, **options).coordination for x in (None, RADII))
    assert not np.array_equal(plain, sized)
    for system in (atoms, universe, as_gsd(POSITIONS, TILTED, diameter=2 * RADII), as_ovito(POSITIONS, TILTED), own):
        assert np.array_equal(osp.find_neighbors(system, **options).coordination, plain)
        assert np.array_equal(osp.find_neighbors(system, use_radii=True, **options).coordination, sized)
    with through_gsd(as_gsd(POSITIONS, CELL)) as file:
        for system in (file[0], MDAnalysis.Universe("f.gsd")):
            with pytest.raises(ValueError, match="only GSD's default"):
                osp.find_neighbors(system, use_radii=True, **options)


def test_bonds_within_a_group():
    pairs, universe, frame = [(4, 5), (5, 9), (0, 4)], as_universe(POSITIONS, TILTED), as_gsd(POSITIONS, TILTED)
    universe.add_TopologyAttr("bonds", pairs)
    frame.bonds.N, frame.bonds.group = 3, pairs
    data = as_ovito(POSITIONS, TILTED)
    data.particles_.create_bonds(count=3).create_property("Topology", data=pairs)
    for system in (universe, frame, data):
        found = osp.find_neighbors(system, neighbors="bonds").coordination
        assert np.array_equal(found, np.bincount(np.ravel(pairs), minlength=COUNT))
    assert osp.find_neighbors(universe.atoms[[9, 4, 5, 6]], neighbors="bonds").coordination.tolist() == [1, 1, 2, 0]


def test_a_tilted_gsd_box_is_the_one_that_ovito_reads():
    with through_gsd(as_gsd(POSITIONS - TILTED.sum(axis=0) / 2, TILTED)) as file:
        ours, theirs = (osp.structure_profile(x, along="x", bins=7) for x in (file[0], import_file("f.gsd").compute()))
        assert_same(ours, theirs)
        assert_same(osp.find_neighbors(file[0]), osp.find_neighbors(POSITIONS, TILTED))
    with pytest.raises(ValueError, match="misreads the tilted box"):
        osp.find_neighbors(MDAnalysis.Universe("f.gsd"))


def test_flat_frames():
    positions, cell = lattice("triangular", 6)
    positions, flat = np.pad(positions, ((0, 0), (0, 1))), np.pad(cell, (0, 1))
    thin = flat + np.diag([0, 0, 1])  # without the flag, this is a crystal of stacked layers
    universe = MDAnalysis.Universe.empty(36, trajectory=True)
    universe.atoms.positions, universe.dimensions = positions, [6, 6, 0, 0, 0, 120]
    run = ase.Atoms("H36", positions, cell=thin, pbc=True, celldisp=[0, 0, -0.5], info={"timestep": 0})
    systems = [as_gsd(positions, flat), as_gsd(positions, thin, dimensions=2), collection(positions, thin, is_2d=True)]
    for system in (*systems, universe, run, ase.Atoms("H36", positions, cell=flat, pbc=True)):
        assert osp.correlate_bonds(system, output_order=True).bond_order == pytest.approx(1, abs=1e-4)


def test_missing_boxes_and_unset_pbc_are_open():
    opened, periodic = osp.find_neighbors(POSITIONS), osp.find_neighbors(POSITIONS, TILTED)
    zero_box, bare = as_universe(POSITIONS, TILTED), ase.Atoms(NAMES, POSITIONS)
    zero_box.dimensions = [0, 0, 0, 90, 90, 90]
    for system in (bare, ase.Atoms(NAMES, POSITIONS, cell=TILTED), as_universe(POSITIONS, None), zero_box):
        assert np.array_equal(osp.find_neighbors(system).coordination, opened.coordination)
        assert np.array_equal(osp.find_neighbors(system, TILTED).coordination, periodic.coordination)
    bare.pbc = True
    with pytest.raises(ValueError, match="need a cell"):
        osp.find_neighbors(bare)


TIMESTEPS = np.array([0, 10, 20, 40, 80, 160])


def expect(found, paths, times, **options):
    frames = [{"positions": positions, "time": time} for positions, time in zip(paths, times, strict=True)]
    assert_same(found, osp.structure_mobility(frames, CELL, lag=2, **options))


@pytest.mark.parametrize("library", ["ase", "mdanalysis", "ovito"])
def test_a_dump_keeps_its_timesteps_and_types(library):
    name = write_dump("f.dump", paths := walk(TIMESTEPS, width=0.01), TIMESTEPS)
    frames = {
        "ase": lambda: ase.io.iread(name, format="lammps-dump-text"),
        "mdanalysis": lambda: MDAnalysis.Universe(name, format="LAMMPSDUMP"),
        "ovito": lambda: import_file(name),
    }[library]()
    found = osp.structure_mobility(frames, lag=2, dt=0.005)
    expect(found, paths, TIMESTEPS * 0.005)
    assert len(found.by_type) == 2


def test_ase_tells_types_of_one_mass_apart():
    atoms = ase.Atoms(["H"] * COUNT, POSITIONS, cell=TILTED, pbc=True)
    atoms.new_array("type", KINDS + 1)
    assert set(osp.structure_mobility([atoms, atoms.copy()], lag=1).by_type) == {"1", "2"}


def test_times_of_files_and_the_current_frame_stay():
    paths, times = walk(TIMESTEPS, width=0.01), TIMESTEPS / 4
    universe = as_universe(paths[0], CELL)
    with MDAnalysis.Writer("f.trr", COUNT) as file, ase.io.Trajectory("f.traj", "w") as other:
        for positions, time in zip(paths, times, strict=True):
            universe.atoms.positions, universe.trajectory.ts.time = positions, time
            file.write(universe)
            (atoms := as_ase(positions, CELL)).info["time"] = time
            other.write(atoms)
    universe.load_new("f.trr").trajectory[3]
    expect(osp.structure_mobility(universe, lag=2), paths, times)
    assert universe.trajectory.ts.frame == 3
    expect(osp.structure_mobility(universe.atoms[::2], lag=2), paths[:, ::2], times)
    expect(osp.structure_mobility((universe for _ in universe.trajectory[::2]), lag=2), paths[::2], times[::2])
    with ase.io.Trajectory("f.traj") as trajectory:
        expect(osp.structure_mobility(trajectory, lag=2), paths, times)


def test_a_universe_without_times_takes_either_dt():
    paths = walk(np.arange(6))
    ase.io.write("f.xyz", [as_ase(positions, CELL) for positions in paths], format="xyz")
    expect(osp.structure_mobility(MDAnalysis.Universe("f.xyz"), CELL, lag=2, dt=3), paths, 3 * np.arange(6))
    expect(osp.structure_mobility(MDAnalysis.Universe("f.xyz", dt=3), CELL, lag=2), paths, 3 * np.arange(6))


def test_repeated_ids_and_a_changing_group():
    universe = as_universe(paths := walk(np.arange(6), width=0.1), CELL)
    universe.add_TopologyAttr("ids", np.arange(COUNT) % 100)
    chosen = paths[..., 0] < 1.4
    frames = [(positions[x], CELL, np.flatnonzero(x)) for positions, x in zip(paths, chosen, strict=True)]
    group = universe.select_atoms("prop x < 1.4", updating=True)
    assert np.ptp(chosen.sum(axis=1))
    assert_same(osp.structure_mobility(group, lag=2), osp.structure_mobility(frames, lag=2))


def test_gsd_image_flags_carry_long_steps():
    paths = walk(TIMESTEPS, width=0.5)
    images = np.rint(paths / EDGE).astype(int)
    frames = (as_gsd(x - n * EDGE, CELL, image=n, step=t) for x, n, t in zip(paths, images, TIMESTEPS, strict=True))
    with through_gsd(*frames) as trajectory:
        found = osp.structure_mobility(trajectory, lag=2, dt=0.5)
    assert np.array_equal(found.table["Time"], TIMESTEPS[1:] / 2)
    assert found.table["MSD"] == pytest.approx(((paths[1:] - paths[0]) ** 2).sum(axis=2).mean(axis=1), rel=1e-4)


def test_ovito_identifiers_untracked_spots_and_properties():
    frames, plain, values = [], [], np.arange(COUNT) % 3
    for seed, positions in enumerate(walk(np.arange(5))):
        rows = np.random.default_rng(seed).permutation(COUNT)
        data = collection(positions[rows], CELL, Particle_Identifier=rows, Untracked=(rows < 9).astype(int))
        frames.append({"positions": data, "properties": {"S": values[rows]}})
        plain.append({"positions": positions[9:], "properties": {"S": values[9:]}})
    assert_same(osp.structure_mobility(frames, lag=2), osp.structure_mobility(plain, CELL, lag=2))


def test_frames_are_not_kept():
    seen = []

    def frames():
        for positions in walk(np.arange(9)):
            assert sum(each() is not None for each in seen) <= 1
            seen.append(weakref.ref(atoms := as_ase(positions, CELL)))
            yield atoms

    assert osp.structure_mobility(frames(), lag=2).frames == 9


def test_what_is_no_frame_or_no_trajectory_is_refused():
    universe, atoms = as_universe(walk(np.arange(4)), CELL), as_ase(POSITIONS, TILTED)
    for function, given, words in [
        (osp.structure_mobility, universe.trajectory, "Timestep has no topology"),
        (osp.structure_mobility, [universe.atoms for _ in universe.trajectory], "no trajectory"),
        (osp.propensity, universe, "list of trajectories"),
        (osp.structure_mobility, atoms, "one frame only"),
        (osp.find_neighbors, import_file(write_dump("f.dump", walk([0]), [0])), "Pipeline is neither"),
        (osp.find_neighbors, [atoms, atoms], "list is neither"),
        (osp.find_neighbors, gsd.hoomd.Frame(), "holds no positions"),
    ]:
        with pytest.raises(ValueError, match=words):
            function(given)
    universe.dimensions = [5, 5, 5, 10, 10, 90]
    with pytest.raises(ValueError, match="No cell has the angles"):
        osp.find_neighbors(universe)


def test_no_library_is_imported():
    code = "import sys, ovito_structure_plugins as osp; osp.find_neighbors([[0, 0, 0], [1, 0, 0]]); osp.propensity\n"
    assert python(code + "print({'ase', 'MDAnalysis', 'gsd', 'ovito'} & set(sys.modules))") == "set()"


_IMPORTS_AFTER_A_RENDER = """
import os
if hasattr(os, "sched_setaffinity"):  # on one core, OVITO's reader usually ends before anyone waits for it
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import ovito, ovito_structure_plugins as osp
from ovito.io import import_file
from ovito_structure_plugins.kernels.libraries.door import frames_of
ovito.init_qt_app(False)  # as a render does
for _ in range(40):
    print(len(list(frames_of(import_file("f.dump")))))
    print(len(osp.analyze_trajectory(import_file("f.dump"), osp.NeighborFinderModifier()).frames))
"""


def test_a_pipeline_imported_after_a_render_has_all_its_frames():
    write_dump("f.dump", walk(TIMESTEPS, width=0.01), TIMESTEPS)
    assert python(_IMPORTS_AFTER_A_RENDER).split() == [str(len(TIMESTEPS))] * 80
