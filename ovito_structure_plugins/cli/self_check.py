"""`ovito-structure check`: compiles every method, and runs it on a small system with a known answer."""

import functools
import itertools
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ovito_structure_plugins as package

from ..batch.fingerprints import version_of
from ..files.messages import one_line
from ..kernels.engine.arrays import Array
from ..kernels.engine.threads import thread_count

Check = tuple[str, Callable[[], Any], Any]  # a name, what to compute, and the right answer

_EDGE = 3 * 2**0.5
_FCC_AS_CIF = """data_copper
_space_group_name_H-M_alt 'F m -3 m'
_cell_length_a 3.6
_cell_length_b 3.6
_cell_length_c 3.6
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
Cu 0 0 0
"""


def _fcc(noise: float = 0.0) -> Array:
    """108 particles at a spacing of 1, in a cube of `_EDGE`. Slight noise changes no count."""
    sites = [site for site in itertools.product(range(6), repeat=3) if sum(site) % 2 == 0]
    return np.array(sites) / 2**0.5 + noise * np.sin(np.arange(324).reshape(108, 3) ** 2)


def _icosahedron() -> Array:
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b * golden], turn) for a in (1, -1) for b in (1, -1) for turn in range(3)]
    return np.array([[0, 0, 0], *corners])


def _values(array: Any) -> list[Any]:
    return sorted(set(np.round(array, 5).tolist()))


def _array_checks() -> Iterator[Check]:
    box, crystal, warm = [_EDGE] * 3, _fcc(), _fcc(0.01)

    motifs = {"tetrahedron": 20, "ring6": 40, "Z12": 1}
    blinking = [warm[:13], _icosahedron(), _icosahedron(), warm[:13]]

    parting = [[[-step, 0, 0], [step, 0, 0]] for step in range(1, 5)]

    def layers() -> list[int]:
        found = package.structure_profile(
            crystal, box, along="distance", around=np.arange(108) == 0, reach=1.85, bins=6
        )
        return [count for count in found.table["Count"].tolist() if count]

    def coordination(finder: str) -> list[int]:
        positions = crystal if finder == "voronoi" else warm  # noise opens small Voronoi faces
        return _values(package.find_neighbors(positions, box, neighbors=finder).coordination)

    def radical_volumes() -> list[float]:
        # The planes between two spheres a unit apart lie (1 + 0.75² - 0.3125) / 2 = 0.625 from the larger.
        pair = package.find_neighbors([[0, 0, 0], [1, 0, 0]], [2, 1, 1], neighbors="voronoi", radii=[0.75, 0.3125**0.5])
        return _values(pair.voronoi_volume)

    def mixture(**options: Any) -> list[int]:
        types = np.arange(len(warm)) % 2
        return _values(package.find_neighbors(warm, box, types=types, **options).coordination)

    def around_a_stray() -> list[int]:
        # The stray has so many candidates that whole cells decide. The cube's center keeps its six.
        cube = np.indices((7, 7, 7)).reshape(3, -1).T
        return [int(package.find_neighbors([*cube, [3, 3, 99]], neighbors="robust_voronoi").coordination[171])]

    def one_sided(symmetrize: str) -> list[int]:
        # The stray has neighbors, but is no one's.
        system = [*_icosahedron(), [0, 0, 9]]
        raw, mended = (package.find_neighbors(system, symmetrize=how).coordination for how in ("none", symmetrize))
        return [int(mended[-1] == (raw[-1] if symmetrize == "add" else 0)), int(mended.sum() % 2)]

    def counts(*system: Any) -> list[int]:
        found = package.classify_clusters(*system).counts
        return [found[name] for name in ("FCC", "6A", "13A", "12B", "sp3c")]

    def bond_length() -> list[float]:
        found = package.classify_clusters(crystal, box, clusters="FCC", bond_lengths=True).bond_lengths
        return _values([found.overall, found.within["FCC"]] if found else [])

    def spindles() -> int:
        # Each corner of an icosahedron is the spindle of a pentagon, and the center is that of all twelve.
        return int(package.classify_clusters(_icosahedron(), clusters="13A", spindles="13A").spindles["13A"].sum())

    def pairs_in_reach() -> list[int]:
        found = package.find_neighbors(warm, box, rdf_reach=1.5).rdf
        return [int(found.table[name].sum()) for name in ("Neighbor Pairs", "Pairs")] if found else []

    def domains() -> Any:
        found = package.classify_clusters(warm, box, domains="FCC", highlight="FCC").domains
        return found and found.summary()

    def order(exact: bool) -> list[float]:
        # Every site is a tenth too far out, so MSD = 0.01 and S = exp(-0.08).
        result = package.local_order_metric(1.1 * crystal, [1.1 * _EDGE] * 3, spacing=1.0, exact=exact)
        return _values(result.values["fcc"])

    def whole_crystal() -> tuple[list[float], Any]:
        # Ice VII's oxygens form a BCC lattice, here in an oblique cell and at another scale.
        cell = 1 - 2 * np.eye(3)
        result = package.local_order_metric([[0, 0, 0]], cell, references="ice_vii", domains="ice_vii")
        return _values(result.values["ice_vii"]), result.domains and result.domains.summary()["percolation"]

    for finder in ("sann", "modified_voronoi", "voronoi", "robust_voronoi", "cutoff", "rad", "asann"):
        yield f"Neighbors by {finder}", functools.partial(coordination, finder), [12]
    yield "Radical Voronoi", radical_volumes, [0.75, 1.25]
    radii = np.full(len(warm), 0.5)
    yield "Cutoff in contacts", lambda: mixture(neighbors="cutoff", cutoff=1.2, radii=radii), [12]
    yield "Cutoffs by pair", lambda: mixture(neighbors="cutoff", pair_cutoffs="auto"), [12]
    yield "Robustified radical Voronoi", lambda: mixture(neighbors="robust_voronoi", radii=radii), [12]
    yield "Robustified Voronoi with a stray", around_a_stray, [6]
    yield "Voronoi within a cutoff", lambda: mixture(neighbors="voronoi", cutoff=1.2), [12]
    for how in ("remove", "add"):
        yield f"One-sided neighbors, {how}", functools.partial(one_sided, how), [1, 0]
    yield "TCC of a crystal", lambda: counts(warm, box), [108, 108, 0, 0, 0]
    yield "TCC of an icosahedron", lambda: counts(_icosahedron()), [0, 0, 1, 12, 30]
    yield "Populations", lambda: package.classify_clusters(warm, box).net()["FCC"], 1
    yield "Bond lengths", bond_length, [1]
    yield "Spindles", spindles, 13
    yield "g(r) of the neighbors", pairs_in_reach, [108 * 12, 108 * 18]
    yield "Motifs", lambda: package.classify_clusters(_icosahedron(), clusters=list(motifs)).counts, motifs
    yield "Domains", domains, {"count": 1, "largest": 108, "percolation": 3}
    yield "Lifetimes", lambda: package.cluster_lifetimes(blinking, clusters="13A", max_gap=0).means, {"13A": 2}
    yield "Profile", layers, [12, 6, 24]
    yield "Mobility", lambda: _values(package.structure_mobility(parting).table["MSD"]), [1, 4]
    yield "Bond correlation", lambda: _values(package.correlate_bonds(crystal, box).bond_values), [1]
    steinhardt = functools.partial(package.correlate_bonds, crystal, box, output_order=True)
    yield "Steinhardt's q6", lambda: _values(steinhardt().mean_bond_order), [0.57452]
    yield "Local order metric", lambda: order(False), _values([np.exp(-0.08)])
    yield "Local order metric, exact", lambda: order(True), _values([np.exp(-0.08)])
    yield "Local order metric, whole crystal", whole_crystal, ([1], 3)
    yield "Identification", lambda: package.identify_phases(warm, box).shares(), {"fcc": 1, "Other": 0}
    yield "Extracopularity", lambda: _values(package.extracopularity(warm, box).values), _values([np.log2(66 / 4)])


def _ovito_checks(folder: Path) -> Iterator[Check]:
    def from_table(modifier: str, attribute: str, jobs: int = 1) -> float:
        np.savetxt(folder / "fcc.csv", _fcc(), delimiter=",", header="x,y,z")
        result = package.analyze_trajectory(
            folder / "fcc.csv", getattr(package, modifier)(), box=[_EDGE] * 3, jobs=jobs, output=folder / "out.xyz"
        )
        return round(result.means[attribute], 5)

    def from_space_group() -> str:
        (folder / "cubic.cif").write_text(_FCC_AS_CIF)
        modifier = package.LocalOrderMetricModifier(references="cubic", crystal_files=folder / "cubic.cif")
        data = package.open_trajectory(folder / "cubic.cif").compute()
        data.apply(modifier)
        return f"{data.attributes['LOM.counts.cubic']} of {data.attributes['LOM.sites.cubic']}"

    yield "A crystal from a CIF", from_space_group, "4 of 4 Cu"
    for modifier, attribute, answer in (
        ("NeighborFinderModifier", "Neighbors.mean_coordination", 12),
        ("TopologicalClusterModifier", "TCC.counts.FCC", 108),
        ("BondCorrelationModifier", "Correlation.mean", 1),
        ("LocalOrderMetricModifier", "LOM.S.fcc", 1),
        ("ExtracopularityModifier", "Extracopularity.counts.FCC", 108),
    ):
        yield modifier, functools.partial(from_table, modifier, attribute), answer
    yield "Worker processes", lambda: from_table("NeighborFinderModifier", "Neighbors.mean_coordination", 2), 12


def _processor() -> str:
    try:
        import llvmlite.binding as llvm

        features = llvm.get_host_cpu_features()
        vectors = [name for name in ("avx512f", "avx2", "sve", "neon") if features.get(name)]
        return ", ".join([llvm.get_host_cpu_name(), *vectors])
    except (ImportError, OSError, RuntimeError):
        return platform.processor() or "unknown"


def _rendering() -> str:
    """Whether OVITO can render. That is no check, since a cluster's node may do well without."""
    try:
        from ..pictures.renders import require_renderer

        require_renderer()
    except (ImportError, RuntimeError) as error:
        return f"{one_line(error)} Only renders need that."
    return "Rendering works."


def run_checks(say: Callable[[str], None] = print, arrays_only: bool = False) -> bool:
    """Report line by line, so that after a crash the last line shows how far it came."""
    say(f"OVITO Structure Plugins {package.__version__}, Python {platform.python_version()}, {platform.platform()}")
    say(", ".join(f"{name} {version_of(name)}" for name in ("ovito", "numba", "llvmlite", "numpy")))
    say(f"Processor: {platform.machine()}, {_processor()}; {thread_count()} threads")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        checks = [*_array_checks(), *(() if arrays_only else _ovito_checks(Path(folder)))]
        passed = sum(_passes(check, say) for check in checks)
    if not arrays_only:
        say(_rendering())
    say(f"{passed} of {len(checks)} checks hold.")
    return passed == len(checks)


def _passes(check: Check, say: Callable[[str], None]) -> bool:
    name, compute, answer = check
    start = time.perf_counter()
    try:
        found = compute()
        fault = "" if found == answer else f"{found}, where {answer} is right"
    except Exception as error:  # the report is to go on, whatever has failed
        fault = f"{type(error).__name__}: {one_line(error)}"
    say(f"FAIL {name}: {fault}" if fault else f"ok   {name} ({time.perf_counter() - start:.1f} s)")
    return not fault
