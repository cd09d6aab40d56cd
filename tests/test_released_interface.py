"""What programs and stored sessions rely on. These lists may grow, but nothing may leave them or change."""

import csv
import inspect
import io
import json
import subprocess
import sys
from importlib.metadata import entry_points

import numpy as np
import ovito
import pandas
import pytest
from click.testing import CliRunner
from ovito.pipeline import ModifierInterface, Pipeline, StaticSource
from systems import MELTING, ROOT, applied, collection, lattice
from written_files import load_session

import ovito_structure_plugins as osp
from ovito_structure_plugins.cli import commands

COMMON = {"only_selected": False, "dimensions": "auto"}
NOISE = {"samples": 8, "perturbation": 0.04, "seed": 0}
NEIGHBORS = {
    "neighbors": "sann",
    "fc": 0.82,
    "cutoff": 0.0,
    "pair_cutoffs": "",
    "symmetrize": "remove",
    "tolerance": 0.36,
    **NOISE,
}
RADII = {"use_radii": False, "type_radii": ""}
MOTIF = {"custom_bonds": "", "custom_file": "", "custom_from_selection": False}
COLORS = {"color_by_type": True, "colors": ""}
DEFAULTS = {
    "NeighborFinderModifier": {
        **COMMON, **NEIGHBORS, **RADII, "second_shell": False, "create_bonds": True, "partial_coordination": False,
        "rdf_reach": 0.0, "rdf_bins": 100,
    },
    "TopologicalClusterModifier": {
        **COMMON, **NEIGHBORS, **RADII, **COLORS, "neighbors": "modified_voronoi", "clusters": "all",
        "priority": "FCC, HCP, 13A", "centers": "11A, 13A", "mean_property": "", "output_members": False,
        "domains": "", "highlight": "", "output_composition": False, "bond_lengths": False, "spindles": "", **MOTIF,
        "mean_excess": False,
    },
    "BondCorrelationModifier": {
        **COMMON, **NEIGHBORS, **RADII, "degree": 6, "threshold": 0.7, "nucleus_bonds": 0, "output_order": False,
    },
    "LocalOrderMetricModifier": {
        **COMMON, **COLORS, "references": "fcc", "spacing": 0.0, "sigma": 0.25, "exact": False, "threshold": 0.8,
        "output_orientation": False, "custom_file": "", "custom_sites": "", "custom_nearest": 0, "custom_skip": 0,
        "custom_spacing": 0.0, "local_scale": False, "domains": "", "crystal_files": "", "crystal_types": "",
        "crystal_neighbors": 28, "match_types": False,
    },
    "ExtracopularityModifier": {**COMMON, **NOISE, **COLORS, "rmse_cutoff": 8.5, "unrecognized": "estimator"},
    "ClusterLifetimeModifier": {
        **COMMON, **NEIGHBORS, **RADII, "neighbors": "modified_voronoi", "clusters": "11A, 13A", "max_gap": -1,
        "highlight_frames": 0, "allow_missing": False, **MOTIF,
    },
    "ProfileModifier": {**COMMON, "properties": "", "along": "z", "around": "", "bins": 50, "reach": 0.0, "limits": ""},
    "MobilityModifier": {**COMMON, "properties": "", "lag": -1, "smoothing": 0.0, "isoconfigurational": False},
    "PhaseFinderModifier": {**COMMON, **COLORS, "searched_frames": 5},
}  # fmt: skip

# The subcommand, then particle properties, attributes and tables.
OUTPUTS = {
    "NeighborFinderModifier": (
        "neighbors",
        "Coordination, Shell Radius, Local Volume",
        "Neighbors.mean_coordination Neighbors.cutoff Neighbors.one_sided_fraction Neighbors.incomplete_shells",
        "neighbors-coordination",
    ),
    "TopologicalClusterModifier": (
        "tcc",
        "TCC_sp3a, TCC_7T_a, TCC_BCC_9, Center_11A, Center_13A, Structure Type, Color",
        "TCC.counts.13A TCC.gross.13A TCC.net.13A TCC.net_by_size.13A TCC.cutoff TCC.overcrowded_rings",
        "tcc-populations",
    ),
    "BondCorrelationModifier": (
        "correlation",
        "Solid Bonds, Mean Correlation, Nucleus, Nucleus Size",
        "Correlation.mean Correlation.solid_fraction Correlation.cutoff Correlation.nuclei.largest",
        "bond-correlation correlation-nuclei",
    ),
    "LocalOrderMetricModifier": (
        "lom",
        "LOM_fcc, Structure Type, Color",
        "LOM.S.fcc LOM.dS.fcc LOM.spacing.fcc LOM.counts.fcc LOM.counts.Other",
        "lom-histogram",
    ),
    "ExtracopularityModifier": (
        "extracopularity",
        "Extracopularity, Bond Count, Angle Count, Fit Error, Structure Type, Color",
        "Extracopularity.mean Extracopularity.counts.FCC Extracopularity.counts.Other",
        "extracopularity-geometries extracopularity-histogram",
    ),
    "ProfileModifier": ("profile", "Profile Position", "Profile.particles", "profile"),
    "PhaseFinderModifier": (
        "identify",
        "Structure Type, Color",
        "Phases.share.fcc Phases.share.Other Phases.other_coordination Phases.other_clusters.13A",
        "phases",
    ),
}
FLAGS = "frames select box tilt pbc columns jobs scheduler table data-tables output"
FLAGS += " output-format plot render color-by size fps scale topology"
FLAGS += " atom-style after checkpoint errors summary report record"

ADDED_IN_0_2 = "open_trajectory ClusterLifetimeModifier cluster_lifetimes analyze_lifetimes MOTIF_NAMES MOTIF_BONDS"
ADDED_IN_0_3 = "compare_runs mean_and_error ignore_notes structure_profile structure_mobility propensity"
ADDED_IN_0_3 += " analyze_profile analyze_mobility"
ADDED_IN_0_4 = "identify_phases"
FIXTURES = ROOT / "tests/fixtures"

# The parameters in the stored sessions.
STORED = {
    "NeighborFinderModifier": {"neighbors": "robust_voronoi", "samples": 5, "seed": 3, "symmetrize": "add"},
    "TopologicalClusterModifier": {
        "neighbors": "bonds",
        "fc": 0.9,
        "clusters": "FCC, 6A",
        "colors": "FCC:#102030",
        "mean_property": "Position.Z",
    },
    "BondCorrelationModifier": {
        "degree": 4,
        "threshold": 0.5,
        "neighbors": "cutoff",
        "cutoff": 1.2,
        "dimensions": "3D",
    },
    "LocalOrderMetricModifier": {
        "references": "fcc, custom",
        "custom_sites": "1 1 1; 1 -1 -1; -1 1 -1; -1 -1 1",
        "exact": True,
    },
    "ExtracopularityModifier": {"rmse_cutoff": 7.0, "unrecognized": "angle_bins", "color_by_type": False},
}
STORED_LIFETIMES = {
    "clusters": "12K, custom",
    "custom_bonds": "0-1 1-2",
    "max_gap": 4,
    "fc": 1.0,
    "highlight_frames": 3,
    "neighbors": "cutoff",
    "pair_cutoffs": "auto",
    "use_radii": True,
    "type_radii": "1:0.5",
}
STORED_IN_0_3 = {
    "LocalOrderMetricModifier": STORED["LocalOrderMetricModifier"]
    | {"references": "fcc, custom, a15", "domains": "fcc", "local_scale": True, "crystal_neighbors": 18},
    "ClusterLifetimeModifier": STORED_LIFETIMES | {"allow_missing": True},
    "MobilityModifier": {"properties": "TCC_FCC > 2", "lag": 3, "smoothing": 1.5, "isoconfigurational": True},
    "ProfileModifier": {"properties": "LOM_fcc > 0.8", "along": "radius", "around": "Position.X < 1", "bins": 4},
}
STORED_IN_0_4 = STORED_IN_0_3 | {"PhaseFinderModifier": {"searched_frames": 3, "colors": "fcc:#102030"}}

every_modifier = pytest.mark.parametrize("name", DEFAULTS)


def test_public_names():
    functions = "find_neighbors classify_clusters correlate_bonds local_order_metric extracopularity"
    others = "analyze_trajectory run_tcc_folder render StructureWarning CLUSTER_NAMES REFERENCE_NAMES GEOMETRY_NAMES"
    assert set(osp.__all__) >= {
        *DEFAULTS,
        *functions.split(),
        *others.split(),
        *ADDED_IN_0_2.split(),
        *ADDED_IN_0_3.split(),
        *ADDED_IN_0_4.split(),
    }
    assert all(hasattr(osp, name) for name in osp.__all__)


def test_structure_type_ids():
    assert len(osp.CLUSTER_NAMES) == 41 and " ".join(osp.MOTIF_NAMES).startswith(
        "custom tetrahedron ring6 Z12 Z14 Z15 Z16 helix8 helix9 helix10 helix11 helix12 helix13 "
        "HC DDC cage20 cage24 cage28 cage36 cage20h"
    )
    assert " ".join(osp.CLUSTER_NAMES).startswith(
        "sp3a sp3b sp3c sp4a sp4b sp4c sp5a sp5b sp5c 6A 6Z 7K 7T_a 7T_s 8A 8B 8K 9A 9B 9K 10A 10B 10K 10W "
        "11A 11B 11C 11E 11F 11W 12A 12B 12D 12E 12K 13A 13B 13K FCC HCP BCC_9"
    )
    assert " ".join(osp.REFERENCE_NAMES).startswith(
        "fcc hcp bcc ico sc tetrahedral ice_ic ice_ih hex2d square2d hex2d_second custom "
        "ice_ii ice_iii ice_v ice_vi ice_vii laves_c14 laves_c15 a15 sigma_phase"
    )
    assert " ".join(osp.GEOMETRY_NAMES).startswith(
        "TBP SDS PBP CTP BTP TET HBP CSA CSP TTP SC BSA BSP CPP SA HXD BPP HCP BCC FCC CPA ICO TRI SQR PEN HEX HEP OCT"
    )


@every_modifier
def test_parameters_defaults_and_what_the_gui_needs(name):
    kind = getattr(osp, name)
    modifier = kind()
    assert isinstance(modifier, ModifierInterface) and modifier.trait_get(*DEFAULTS[name]) == DEFAULTS[name]
    assert kind in [entry.load() for entry in entry_points(group="OVITO.Modifier")]
    assert all(trait.label and trait.ovito_group and trait.desc for trait in map(modifier.trait, DEFAULTS[name]))
    with pytest.raises(TypeError, match="no parameter 'cutof'"):
        kind(cutof=1)


@pytest.mark.parametrize("name", OUTPUTS)
def test_outputs_and_flags(name):
    command, properties, attributes, tables = OUTPUTS[name]
    data = applied(collection(*lattice("fcc")), getattr(osp, name)())
    assert set(properties.split(", ")) <= set(data.particles.keys())
    assert set(attributes.split()) <= set(data.attributes) and set(tables.split()) <= set(data.tables)
    flags = {option.opts[0].removeprefix("--") for option in commands.get_command(None, command).params}
    assert flags >= {
        "files",
        "each",
        "scan",
        "labels",
        *FLAGS.split(),
        *(parameter.replace("_", "-") for parameter in DEFAULTS[name]),
    }


def test_the_names_of_the_bond_order_and_of_a_table_of_particles(in_empty_folder):
    modifier = osp.BondCorrelationModifier(output_order=True)
    result = osp.analyze_trajectory(ROOT / "sample_data/yukawa2d_solid.xyz", modifier, output="o.csv")
    assert {f"Correlation.{x}_order" for x in ("bond", "mean_bond", "global")} <= set(result.means)
    columns = "frame, Particle Index, Particle Type, Position.X, Bond Order, Mean Bond Order, Bond Angle"
    assert set(columns.split(", ")) <= set(pandas.read_csv("o.csv"))
    found = osp.correlate_bonds(*lattice("square"), output_order=True)
    assert {"bond_order", "mean_bond_order", "bond_angle", "global_order"} <= set(vars(found))


@every_modifier
def test_the_manual_lists_every_parameter(name):
    manual = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    modifier = getattr(osp, name)()
    assert [
        key for key in modifier.parameter_names() if f"| {modifier.trait(key).label} | `{key}` |" not in manual
    ] == []


def save_session(path):
    pipeline = Pipeline(source=StaticSource(data=collection(*lattice("fcc", 2))))
    for name, parameters in (STORED | STORED_IN_0_4).items():
        pipeline.modifiers.append(getattr(osp, name)(**parameters))
    pipeline.modifiers[0].delegate.bonds_vis.width = 0.125
    pipeline.add_to_scene()
    ovito.scene.save(str(path))
    pipeline.remove_from_scene()


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3", "0.4", "new"])
def test_sessions_open_whole(version, tmp_path):
    path = tmp_path / "new.ovito" if version == "new" else FIXTURES / f"session-{version}.ovito"
    if version == "new":
        save_session(path)
    elif ovito.version < (3, 17, 0):
        pytest.skip("OVITO does not open the sessions of its later versions")
    pipeline = load_session(path)
    earlier = {"0.1": {}, "0.2": {"ClusterLifetimeModifier": STORED_LIFETIMES}, "0.3": STORED_IN_0_3}
    stored = STORED | earlier.get(version, STORED_IN_0_4)
    for (name, parameters), node in zip(stored.items(), pipeline.modifiers, strict=True):
        modifier = getattr(node, "delegate", node)
        assert type(modifier) is getattr(osp, name)
        if name == "BondCorrelationModifier" and version in ("0.2", "0.3"):
            parameters = parameters | {"nucleus_bonds": 7}  # their default
        assert modifier.trait_get(*DEFAULTS[name]) == DEFAULTS[name] | parameters
    for node in pipeline.modifiers[len(STORED) : len(STORED) + 2]:
        node.enabled = False  # lifetimes and mobility need a file of frames, which a fixture cannot name
    if "PhaseFinderModifier" in stored:
        assert pipeline.compute().attributes["Phases.share.fcc"] == 1
        pipeline.modifiers[-1].enabled = False  # it replaces the structure types
    data = pipeline.compute()
    assert "ProfileModifier" not in stored or data.attributes["Profile.fraction.LOM_fcc"] == 1
    assert data.attributes["TCC.counts.FCC"] == data.attributes["Extracopularity.counts.FCC"] == 32
    assert data.attributes["LOM.S.fcc"] == pytest.approx(1) and np.allclose(data.particles.bonds["Bond Correlation"], 1)
    assert [kind.name for kind in data.particles["Structure Type"].types] == ["Other", *osp.GEOMETRY_NAMES[:22]]
    assert data.particles.bonds.vis.width == 0.125 if version != "0.1" else data.particles.bonds.vis.width > 0


@pytest.mark.skipif(ovito.version < (3, 17, 0), reason="OVITO does not open the sessions of its later versions")
def test_a_script_written_against_0_1_gives_its_results():
    run = subprocess.run([sys.executable, ROOT / "tests/released_script.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    for part, expected in json.loads((FIXTURES / "results-0.1.json").read_text()).items():
        expected.pop("Color", None)  # default colors may change
        assert {name: found[part][name] for name in expected} == pytest.approx(expected, rel=1e-6, nan_ok=True), part


@pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning")
@pytest.mark.parametrize("words", RUNS_OF_0_2 := json.loads((FIXTURES / "commands-0.2.json").read_text()))
def test_commands_print_and_write_what_0_2_did(words, in_empty_folder):
    run = CliRunner().invoke(commands, [*words.split(), str(MELTING), "--frames", "2:14:2", "--table", "t.csv"])
    printed, table = RUNS_OF_0_2[words]
    found, expected = pandas.read_csv("t.csv"), pandas.read_csv(io.StringIO(table))
    if words.startswith("lifetimes"):  # columns and a line have come at the end, and the rows are ranked anew
        *lines, last = run.stdout.splitlines()
        width = len(printed.splitlines()[1])
        assert lines[1][width:].split() == ["restricted", "mean", "(timesteps)"] and "2000 timesteps" in last
        assert sorted(line[:width] for line in lines[1:]) == sorted(printed.splitlines()[1:])
        assert found["restricted_mean"].dropna().is_monotonic_decreasing
        found = found.iloc[:, : expected.shape[1]]
        found, expected = (x.sort_values("kind", ignore_index=True) for x in (found, expected))
    else:
        assert run.stdout == printed
    pandas.testing.assert_frame_equal(found, expected, rtol=1e-6)


@pytest.mark.parametrize("suffix", ["xyz", "dump"])
def test_files_written_by_0_1_open_whole_and_the_table_keeps_its_columns(suffix, tmp_path):
    path = FIXTURES / f"output-0.1.{suffix}.gz"
    modifier = osp.TopologicalClusterModifier(fc=1.0, cutoff=1.8, clusters="12B, 12D, 12E, 11F")
    data = osp.open_trajectory(path).compute()
    stored, anew = data.particles["Structure Type"], applied(data, modifier).particles["Structure Type"]
    assert len(set(zip(stored[...], anew[...], strict=True))) == len(set(stored[...])) == len(set(anew[...])) == 5
    osp.analyze_trajectory(path, modifier, table=tmp_path / "t.csv")
    (new,), (old,) = (
        csv.DictReader(table.read_text().splitlines()) for table in (tmp_path / "t.csv", FIXTURES / "table-0.1.csv")
    )
    assert [name for name in new if name in old] == list(old)
    assert all(new[name] == old[name] for name in old if name != "file")


def test_arguments_of_the_functions():
    """Those before the bar may be given by place."""
    finder = " ".join([*NEIGHBORS, "second_shell types type_names identifiers bonds bond_images dimensions"])
    custom = "custom_sites custom_nearest custom_skip custom_spacing"
    reading = "select box tilt pbc columns scale topology"
    for name, arguments in {
        "find_neighbors": f"positions cell pbc | {finder}",
        "classify_clusters": f"positions cell pbc | clusters members {finder}",
        "correlate_bonds": f"positions cell pbc | degree threshold output_order {finder}",
        "local_order_metric": f"positions cell pbc | references spacing sigma exact orientation {custom} dimensions",
        "extracopularity": f"positions cell pbc | {' '.join(NOISE)} rmse_cutoff unrecognized identifiers dimensions",
        "analyze_trajectory": f"files modifier | {FLAGS.replace('-', '_')} keep_rows progress",
        "cluster_lifetimes": f"frames cell pbc | clusters max_gap keep_lives {' '.join(NEIGHBORS)} types dimensions",
        "analyze_lifetimes": f"files modifier | {reading} frames jobs scheduler table curves lives plot output render",
        "open_trajectory": f"files | {reading}",
        "compare_runs": f"files modifier | each scan labels {FLAGS.replace('-', '_')} curves lives type_table",
        "structure_profile": "positions cell pbc | properties along around bins reach limits origin dimensions",
        "structure_mobility": "frames cell pbc | lag smoothing types type_names keep_paths dimensions",
        "propensity": "runs cell pbc | properties lag smoothing types type_names dimensions",
        "identify_phases": "positions cell pbc types | type_names dimensions",
        "render": "pipeline path frames color_by only_selected size fps |",
        "run_tcc_folder": "folder | jobs scheduler progress",
    }.items():
        by_place, by_name = map(str.split, arguments.split("|"))
        parameters = inspect.signature(getattr(osp, name)).parameters
        assert list(parameters)[: len(by_place)] == by_place and set(by_name) <= set(parameters), name
        if name in ("find_neighbors", "correlate_bonds"):
            assert {key: parameters[key].default for key in NEIGHBORS} == NEIGHBORS


@pytest.mark.parametrize(
    "code, absent",
    [
        ("[getattr(osp, name)() for name in osp.__all__ if name.endswith('Modifier')]", "numba"),
        (
            "osp.find_neighbors([[0, 0, 0], [1, 0, 0]]); "
            "osp.classify_clusters, osp.correlate_bonds, osp.local_order_metric, osp.extracopularity, "
            "osp.identify_phases",
            "ovito",
        ),
    ],
)
def test_imports_stay_light(code, absent):
    script = f"import sys, ovito_structure_plugins as osp; {code}; print({absent!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
