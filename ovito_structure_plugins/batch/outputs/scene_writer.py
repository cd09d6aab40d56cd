"""The writer of `--output FILE.ovito`: a session for OVITO, with its data in files beside it."""

from pathlib import Path

from ...files.reading.source import PathLike
from ...files.writing.staging import Staging
from ...pictures.scenes import ScenePaths, save_scene
from ..inputs import FrameSource
from ..runs import Run, Study
from .frame_writers import RenderingWriter, TrajectoryWriter, name_by_run, replay
from .particle_table import ParticleTableWriter
from .writers import Writer


class OutputWriter(Writer):
    """Stands for the writers of `--output`."""

    name = "output"
    help = (
        "Write the trajectory with the new properties (.xyz, .dump and more), a row for each particle (.csv), "
        "or a scene to open in OVITO Basic (.ovito)."
    )

    @classmethod
    def open(cls, name: str, file: PathLike, study: Study, staging: Staging) -> Writer:
        if not study.request.output_format and Path(file).name.lower().endswith((".csv", ".csv.gz")):
            return ParticleTableWriter(name, file, study, staging)
        is_scene = not study.request.output_format and Path(file).name.lower().removesuffix(".gz").endswith(".ovito")
        return (SceneWriter if is_scene else TrajectoryWriter)(name, file, study, staging)


class SceneWriter(RenderingWriter):
    def __init__(self, name: str, file: PathLike, study: Study, staging: Staging) -> None:
        super().__init__(study)
        self.needs_properties = "in all frames"
        if "*" in Path(file).name or Path(file).suffix.lower() == ".gz":
            raise ValueError(f"{file}: a scene is one uncompressed file for all frames. Leave out the * or the .gz.")
        self._paths = {run: _claim(path, staging) for run, path in name_by_run(file, study.passes).items()}

    def write_run(self, source: FrameSource, run: Run) -> None:
        frames = run.method.shown_frames(run.input.frames, False)
        save_scene(replay(source, run), self._paths[run], frames, self._style(run))


def _claim(name: PathLike, staging: Staging) -> ScenePaths:
    """Reserves a scene's three files. Each has the session's whole name in its own, so that no run.xyz is replaced."""
    session, beside = staging.path_for(name), []
    for suffix in (".xyz", ".bonds"):
        final = Path(f"{Path(name).resolve()}{suffix}")
        if final.is_symlink():
            raise ValueError(f"{final}: this is a link, but a scene's data must lie beside it. Remove the link.")
        beside.append(staging.path_for(final))
    return ScenePaths(session, *beside)
