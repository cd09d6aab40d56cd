"""The writers for OVITO Basic: `--output FILE.ovito`, a session with its data beside it, and `--basic FILE.xyz`."""

from pathlib import Path

import ovito
from ovito.data import DataCollection

from ...files.reading.source import PathLike
from ...files.writing.export import export
from ...files.writing.output_formats import choose_format
from ...files.writing.staging import Staging
from ...pictures import camera
from ...pictures.look import Look
from ...pictures.painting import Painter
from ...pictures.scenes import ScenePaths, save_scene
from ..driver import say
from ..inputs import FrameSource
from ..runs import Run, Study
from .frame_writers import RenderingWriter, name_by_run, paths_by_run, replay


class SceneWriter(RenderingWriter):
    needs_properties = "in all frames"

    def start(self) -> None:
        file = self.file
        if "*" in Path(file).name or Path(file).suffix.lower() == ".gz":
            raise ValueError(f"{file}: a scene is one uncompressed file for all frames. Leave out the * or the .gz.")
        self._paths = {run: _claim(path, self.staging) for run, path in name_by_run(file, self.study.passes).items()}

    def write_run(self, source: FrameSource, run: Run) -> None:
        frames = run.method.shown_frames(run.input.frames, False)
        save_scene(replay(source, run), self._paths[run], frames, self._style(run))

    def finish(self, study: Study) -> None:
        for paths in list(self._paths.values())[:1]:
            needs = f"{paths.session.name} needs OVITO {ovito.version_string} or newer."
            say(f"{needs} In an older one, open {paths.particles.name}.", study.request.progress)


class BasicWriter(RenderingWriter):
    name, help = "basic", "Write the particles with colors and radii, to look at in any OVITO Basic (.xyz)."
    needs_properties = "in all frames"

    def start(self) -> None:
        file = self.file
        if "*" in Path(file).name or not Path(file).name.lower().endswith((".xyz", ".xyz.gz")):
            raise ValueError(f"{file}: --basic writes one file for all frames. End its name in .xyz or .xyz.gz.")
        self._paths = paths_by_run(file, self.study.passes, self.staging)

    def write_run(self, source: FrameSource, run: Run) -> None:
        def drop_bonds(frame: int, data: DataCollection) -> None:  # xyz has none, so no room is left for them
            data.particles_.bonds = None

        path, frames, results = self._paths[run], run.method.shown_frames(run.input.frames, False), replay(source, run)
        results.modifiers.append(drop_bonds)
        look = Look(results, frames, self._style(run))
        painted = Painter(look).painted(results)
        if look.style.slab:
            painted.modifiers.append(camera.slicer(look.style.slab, look.first))
        export(painted, path, choose_format(path, "xyz", frames), frames)


def _claim(name: PathLike, staging: Staging) -> ScenePaths:
    """Reserves a scene's three files. Each has the session's whole name in its own, so that no run.xyz is replaced."""
    session, beside = staging.path_for(name), []
    for suffix in (".xyz", ".bonds"):
        final = Path(f"{Path(name).resolve()}{suffix}")
        if final.is_symlink():
            raise ValueError(f"{final}: this is a link, but a scene's data must lie beside it. Remove the link.")
        beside.append(staging.path_for(final))
    return ScenePaths(session, *beside)
