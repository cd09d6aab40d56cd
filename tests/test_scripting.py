"""In a script, a notebook and an editor."""

import pydoc
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import traits
from commands import succeeds
from ovito.io import import_file
from systems import MELTING, MODIFIERS, ROOT, applied, collection, lattice, sample, small_liquid
from traits.api import TraitError

import ovito_structure_plugins as osp

pytestmark = pytest.mark.usefixtures("in_empty_folder")
every_modifier = pytest.mark.parametrize("kind", MODIFIERS)


@pytest.mark.parametrize("text, flags", [("xy", (1, 1, 0)), ("none", False), ("ZX", (1, 0, 1)), ("xyz", True)])
def test_pbc_as_letters(text, flags):
    system = small_liquid(0)
    assert np.array_equal(osp.find_neighbors(*system, text).pairs, osp.find_neighbors(*system, flags).pairs)
    assert osp.open_trajectory(MELTING, pbc=text).compute().cell.pbc == tuple(np.broadcast_to(flags, 3))


@pytest.mark.parametrize("pbc", ["periodic", "T T F", ["x", "y"], ["False"] * 3])
def test_other_texts_are_no_pbc(pbc):
    with pytest.raises(ValueError, match="pbc"):
        osp.find_neighbors(*small_liquid(0), pbc)


def test_arguments_take_what_their_flags_take():
    np.savetxt("t.txt", sample("kob_andersen_triclinic")[0][:, ::-1] / 2)
    box, tilt = [10.456611] * 3, (3.136983, -2.091322, 1.045661)
    flags = "--frames 0:10 --columns z,y,x --scale 2 2 2 --pbc xy --neighbors SANN --symmetrize ADD --dimensions 3d"
    printed = succeeds("neighbors", "t.txt", "--box", *box, "--tilt", *tilt, *flags.split()).stdout
    modifier = osp.NeighborFinderModifier(neighbors="SANN", symmetrize="ADD", dimensions="3d")
    options = {"frames": "0:10", "columns": "z,y,x", "scale": "2 2 2", "pbc": "xy"}
    result = osp.analyze_trajectory("t.txt", modifier, box=box, tilt=tilt, **options)
    arrays = osp.find_neighbors(
        *sample("kob_andersen_triclinic"), "xy", neighbors="SANN", symmetrize="Add", dimensions="3D"
    )
    assert printed == f"{result}\n" and result.means["Neighbors.mean_coordination"] == arrays.coordination.mean()
    assert osp.NeighborFinderModifier(dimensions=2).dimensions == "2D"
    assert set(osp.extracopularity(*lattice("fcc"), unrecognized="Angle_Bins").bond_count) == {12}
    octahedron = "1 0 0; -1 0 0; 0 1 0; 0 -1 0; 0 0 1; 0 0 -1"
    assert osp.local_order_metric(*lattice("sc"), references="custom", custom_sites=octahedron).mean()["custom"] > 0.999


@pytest.mark.parametrize(
    "colors",
    [
        "FCC:teal",
        "other:red, fcc = #008080",
        "FCC:(0, 128, 128), HCP:light blue",
        {"FCC": (0, 128 / 255, 128 / 255), "Other": "white"},
        {"FCC": np.array([0, 128, 128])},
    ],
)
def test_colors_take_names_and_triples(colors):
    data = applied(collection(*lattice("fcc")), osp.TopologicalClusterModifier(colors=colors))
    assert np.allclose(data.particles["Color"], [0, 128 / 255, 128 / 255])


@pytest.mark.parametrize(
    "colors", ["FCC:1 2", "FCC:0.5 2.5 1", "FCC:-1 0 0", "FCC:#00808080", "FCC", "FCC:", "teal:FCC"]
)
def test_other_texts_are_no_colors(colors):
    with pytest.raises(ValueError, match="colors: .* is not type:#rrggbb"):
        applied(collection(*lattice("fcc")), osp.TopologicalClusterModifier(colors=colors))


@every_modifier
def test_a_misspelled_parameter_warns(kind, recwarn):
    modifier = kind()
    modifier.only_selected = True
    assert not recwarn
    with pytest.warns(osp.StructureWarning, match="no parameter 'dimension'.*Did you mean 'dimensions'") as caught:
        modifier.dimension = "2D"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "name, value, message",
    [
        ("fc", 0.5, "fc must be a number from 0.500001 to 1, not 0.5."),
        ("cutoff", -1, "cutoff must be a number of at least 0, not -1."),
        ("samples", 2.5, "samples must be a whole number from 1 to 1000, not 2.5."),
        ("symmetrize", "both", "Unknown symmetrize 'both'. Choose from: remove, add, none."),
        ("clusters", 11, "clusters must be a text or a list, not 11."),
    ],
)
def test_range_errors_read_as_ours(name, value, message):
    with pytest.raises(ValueError) as caught:
        setattr(osp.TopologicalClusterModifier(), name, value)
    assert str(caught.value) == message and isinstance(caught.value, TraitError)


@every_modifier
def test_help_starts_with_the_parameters(kind):
    start = pydoc.plain(pydoc.render_doc(kind)).partition("Method resolution order")[0].splitlines()
    summary = start.index(f" |  {kind.__doc__.splitlines()[0]}")  # after the signature, which Python 3.13 wraps
    assert start[summary + 2] == " |  Parameters"
    assert all(f" |  {name} = {getattr(kind(), name)!r}" in start for name in kind.parameter_names())


def test_results_have_a_short_repr():
    functions = (
        osp.find_neighbors,
        osp.classify_clusters,
        osp.correlate_bonds,
        osp.local_order_metric,
        osp.extracopularity,
    )
    texts = [repr(function(*sample("lj_liquid"))) for function in functions]
    assert all("2048 particles" in text and len(text) < 100 for text in texts)
    result = osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier())
    assert repr(result) == "<TrajectoryResult: Mean of 16 frames, 500 particles>"


def test_a_notebook_shows_the_picture():
    pipeline = import_file(str(MELTING), multiple_frames=True)
    pipeline.modifiers.append(osp.LocalOrderMetricModifier())
    assert osp.render(pipeline, "a.png", size=(32, 32))._repr_png_() == Path("a.png").read_bytes()
    movie = osp.render(pipeline, "a.gif", frames="0:2", size=(32, 32))
    assert movie._repr_png_() is None and movie._repr_html_().startswith('<img src="data:image/gif;base64,R0lG')


@pytest.mark.skipif(
    traits.__version__.startswith("6."), reason="this traits has no types, so modifiers take any argument"
)
def test_a_type_checker_sees_the_real_signatures():
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "ovito_structure_plugins", "ovito_structure_plugins", ignore=skip)
    shutil.copytree(ROOT / "kernels", "ovito_structure_plugins/kernels", ignore=skip)
    lines = {
        "reveal_type(osp.find_neighbors([[0, 0, 0]]))": "result.Neighbors",
        "reveal_type(osp.classify_clusters([[0, 0, 0]], fc=1.0).counts)": "dict[str, int]",
        "reveal_type(osp.TopologicalClusterModifier(fc=1, clusters=['11A'], only_selected=True).fc)": "float",
        "reveal_type(osp.analyze_trajectory('f', osp.LocalOrderMetricModifier(), frames='::2'))": "TrajectoryResult",
        "osp.find_neighbours": "has no attribute",
        "osp.correlate_bonds([[0, 0, 0]], cuttoff=1)": "Unexpected keyword argument",
        "osp.NeighborFinderModifier(cuttoff=1)": "Unexpected keyword argument",
    }
    Path("script.py").write_text("\n".join(["import ovito_structure_plugins as osp", *lines]))
    mypy = [sys.executable, "-m", "mypy", "--follow-imports=silent", "script.py"]
    said = subprocess.run(mypy, capture_output=True, text=True).stdout.replace("builtins.", "").splitlines()
    for number, words in enumerate(lines.values(), 2):
        assert any(line.startswith(f"script.py:{number}:") and words in line for line in said), said
    assert sum(": error:" in line for line in said) == 3, said
