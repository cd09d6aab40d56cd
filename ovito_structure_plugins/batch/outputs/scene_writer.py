"""The writer of `--output FILE.ovito`: a session for OVITO, with its data in files beside it."""

from pathlib import Path

from ...files.reading.source import PathLike
from ...files.writing.staging import Staging
from ...pictures.scenes import ScenePaths, save_scene
from ..inputs import Input
from ..runs import Run, Study
from .frame_writers import RenderingWriter, name_by_run, replay


def is_scene(name: PathLike, output_format: str | None) -> bool:
    return not output_format and Path(name).name.lower().removesuffix(".gz").endswith(".ovito")


class SceneWriter(RenderingWriter):
    def __init__(self, name: PathLike, study: Study, staging: Staging) -> None:
        super().__init__(study)
        if "*" in Path(name).name or Path(name).suffix.lower() == ".gz":
            raise ValueError(f"{name}: a scene is one uncompressed file for all frames. Leave out the * or the .gz.")
        self.needs_properties = "in all frames"
        self._paths = {run: _claim(path, staging) for run, path in name_by_run(name, study).items()}

    def write_run(self, source: Input, run: Run) -> None:
        frames = run.analysis.shown_frames(run.subject.frames, False)
        save_scene(replay(source, run), self._paths[run.name], frames, self._style(run))


def _claim(name: PathLike, staging: Staging) -> ScenePaths:
    """Reserves a scene's three files. Each has the session's whole name in its own, so that no run.xyz is replaced."""
    session, beside = staging.path_for(name), []
    for suffix in (".xyz", ".bonds"):
        final = Path(f"{Path(name).resolve()}{suffix}")
        if final.is_symlink():
            raise ValueError(f"{final}: this is a link, but a scene's data must lie beside it. Remove the link.")
        beside.append(staging.path_for(final))
    return ScenePaths(session, *beside)
