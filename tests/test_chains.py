"""Methods that run first on each frame, and pipelines in place of files."""

import threading

import numpy as np
import pandas
import pytest
from commands import command, succeeds
from ovito.io import import_file
from ovito.modifiers import (
    AffineTransformationModifier,
    CalculateDisplacementsModifier,
    CommonNeighborAnalysisModifier,
    SliceModifier,
)
from systems import MELTING, SAMPLES, applied

import ovito_structure_plugins as osp

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def by_hand(*steps):
    pipeline = import_file(str(MELTING), multiple_frames=True)
    for step in steps:
        pipeline.modifiers.append(step)
    return pipeline


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command_equals_a_pipeline(jobs):
    flags = f"--clusters FCC,7A --mean-property LOM_ico --neighbors bonds --table t.csv --output o.xyz --jobs {jobs}"
    run = succeeds(
        "tcc", MELTING, "--after", "lom --references ico", "--after", "neighbors", *flags.split(), "--frames", "::5"
    )
    tcc = osp.TopologicalClusterModifier(clusters="FCC, 7A", mean_property="LOM_ico", neighbors="bonds")
    pipeline = by_hand(osp.LocalOrderMetricModifier(references="ico"), osp.NeighborFinderModifier(), tcc)
    table, written = pandas.read_csv("t.csv", index_col="frame"), osp.open_trajectory("o.xyz")
    assert list(table)[3] == "TCC.counts.sp5c" and "\nLOM:\n" in run.stdout and "\nNeighbors:\n" in run.stdout
    for place, (frame, row) in enumerate(table.iterrows()):
        data = pipeline.compute(frame)
        expected = {name: x for name, x in data.attributes.items() if name.startswith(("TCC", "LOM", "Neighbors"))}
        assert dict(row[3:]) == pytest.approx(expected, nan_ok=True)
        for name in ("LOM_ico", "Coordination", "TCC_FCC"):
            np.testing.assert_allclose(written.compute(place).particles[name], data.particles[name], atol=1e-6)


def test_ovitos_modifiers_see_the_whole_trajectory_and_may_change_the_frame():
    def steps():
        stretch = AffineTransformationModifier(transformation=[[1.1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]])
        return [CalculateDisplacementsModifier(), CommonNeighborAnalysisModifier(), SliceModifier(distance=4), stretch]

    modifier = osp.TopologicalClusterModifier(clusters="6A", mean_property="Displacement Magnitude", cutoff=1.6)
    rows = osp.analyze_trajectory(MELTING, modifier, after=steps(), frames="3::6", output="o.xyz").rows
    pipeline, written = by_hand(*steps(), modifier), osp.open_trajectory("o.xyz")
    for place, row in enumerate(rows):
        data, again = pipeline.compute(row["frame"]), written.compute(place)
        assert (
            row["TCC.mean.6A"] == data.attributes["TCC.mean.6A"] > 0.05
            and row["particles"] == data.particles.count < 300
        )
        assert row["CommonNeighborAnalysis.counts.FCC"] == data.attributes["CommonNeighborAnalysis.counts.FCC"]
        assert np.allclose(again.cell[...], data.cell[...])
        for name in ("Position", "Particle Identifier", "Displacement", "TCC_6A"):
            np.testing.assert_allclose(again.particles[name], data.particles[name], atol=1e-6)


def test_a_function_reaches_the_workers_or_is_refused_before_the_first_frame():
    factor, lock, frames = 3, threading.Lock(), []

    def scaled(frame, data):
        data.attributes["Scaled"] = factor * frame

    def locked(frame, data):
        with lock:
            frames.append(frame)

    modifier = osp.NeighborFinderModifier()
    assert osp.analyze_trajectory(MELTING, modifier, after=[scaled], frames=":3", jobs=2).means["Scaled"] == 3
    for step, name in ((locked, "locked"), (SliceModifier(), "SliceModifier")):
        with pytest.raises(ValueError, match=f"{name} cannot be sent to a worker.*without jobs"):
            osp.analyze_trajectory(MELTING, modifier, after=[step], jobs=2)
    assert not frames


def test_bad_steps():
    modifier = osp.NeighborFinderModifier()
    with pytest.raises(ValueError, match="melting.dump.gz, frame 2: in a step that runs first.*division by zero"):
        osp.analyze_trajectory(MELTING, modifier, after=[lambda frame, data: data.attributes.update(x=1 / (frame - 2))])
    with pytest.raises(ValueError, match="needs all frames at once"):
        osp.analyze_trajectory(MELTING, modifier, after=[osp.ClusterLifetimeModifier()])
    for step in ("lom", osp.LocalOrderMetricModifier):
        with pytest.raises(TypeError, match="after takes modifiers"):
            osp.analyze_trajectory(MELTING, modifier, after=[step])
    for text, words in (
        ("lum", "must start with one of"),
        ("lom --table t.csv", "--table"),
        ("lom --sigma 0", "sigma"),
    ):
        run = command("neighbors", MELTING, "--after", text)
        assert run.returncode == 2 and words in run.stderr and len(run.stderr.splitlines()) == 1


def test_the_notes_of_a_step_arrive_once_and_clashes_get_their_own():
    first = osp.TopologicalClusterModifier(clusters="FCC", highlight="FCC")
    with pytest.warns(osp.StructureWarning) as caught:
        result = osp.analyze_trajectory(
            MELTING,
            osp.TopologicalClusterModifier(clusters="6A"),
            after=[osp.NeighborFinderModifier(neighbors="cutoff", cutoff=0.3), first],
            select="Position.X < 6",
            frames=":2",
        )
    codes = ["no-bonds", "selection-replaced", "attributes-replaced"]
    assert [warning.message.code for warning in caught] == [note.code for note in result.notes] == codes


def test_the_selection_holds_for_the_steps_too_and_lifetimes_take_their_means():
    lom, options = osp.LocalOrderMetricModifier(), {"select": "ParticleIdentifier > 50", "frames": ":6"}
    with pytest.warns(osp.StructureWarning):
        osp.analyze_lifetimes(
            MELTING, osp.ClusterLifetimeModifier(clusters="6A"), after=[lom], table="t.csv", **options
        )
    alone = osp.analyze_trajectory(MELTING, lom, **options).means["LOM.S.fcc"]
    assert pandas.read_csv("t.csv")["LOM.S.fcc"][0] == pytest.approx(alone) and not lom.only_selected


def test_a_pipeline_in_place_of_files():
    file, modifier = SAMPLES / "kob_andersen_cold.dump.gz", osp.NeighborFinderModifier()
    pipeline = import_file(str(file), multiple_frames=True)
    assert (
        osp.analyze_trajectory(pipeline, modifier, frames="195:212:2").rows
        == osp.analyze_trajectory(file, modifier, frames="195:212:2").rows
    )
    pipeline.modifiers.append(SliceModifier(distance=4))
    result = osp.analyze_trajectory(pipeline, modifier, frames=7, select="ParticleType == 1", table="t.csv")
    data = pipeline.compute(7)
    assert result.particles == np.count_nonzero(data.particles.particle_types[...] == 1) < 500
    assert len(pipeline.modifiers) == 1 and "Selection" not in applied(data).particles
    for options, message in (
        ({"jobs": 2}, "cannot be sent to a worker"),
        ({"pbc": "xy"}, "open_trajectory"),
        ({"output": file}, "is an input"),
    ):
        with pytest.raises(ValueError, match=message):
            osp.analyze_trajectory(pipeline, modifier, **options)
