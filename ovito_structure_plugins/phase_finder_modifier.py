"""The identification of phases as an OVITO modifier."""

from dataclasses import replace
from typing import Any

from ovito.data import DataCollection

from .bridge.method import Method
from .bridge.names import Naming
from .bridge.panel.modifier import CACHE_ENTRY, StructureModifier
from .bridge.panel.parameters import TypeColorParameters
from .bridge.panel.traits import Group
from .files.skipping import SkipGuard
from .kernels.engine.tasks import Task, portion

_TRAJECTORY = Group("Trajectory")
_SURVEY = "ovito_structure_plugins.survey"


class PhaseFinderModifier(TypeColorParameters, StructureModifier):
    """Finds out which crystals a sample holds, with no candidates, and which particles are in each.

    It fits each crystal's unit cell to the snapshot, and scores all particles against it by the local order metric.
    Writes `Structure Type`, the attributes `Phases.share.<name>`, and the table `phases`.
    """

    naming = Naming(
        "identify", "Identify phases", "Phases.", "Structure Type", ("share",), ("other_clusters",), (r"(share)\.",)
    )

    searched_frames: int = _TRAJECTORY.number(
        "Frames to search",
        5,
        "Crystals are sought in so many evenly spaced frames, from the first to the last. Raise it to find one that "
        "lasts only a short while.",
        low=2,
    )

    def get_pipeline_short_info(self, *arguments: Any, **options: Any) -> str:
        return "any crystal"

    def prepare(self, has_selection: bool = False) -> Method:
        from .methods.identify import IdentifyMethod, chosen_colors

        return IdentifyMethod(
            **self.common_settings(has_selection),
            **self.trait_get("searched_frames", "color_by_type"),
            own_colors=chosen_colors(str(self.colors)),
        )

    def input_caching_hints(self, frame: int, **kwargs: Any) -> int:
        """Tells OVITO to keep only this frame. The others that are searched are read only once."""
        return frame

    def _surveyed(
        self, method: Any, key: Any, cache: Any, data: DataCollection, frame: int, upstream: Any
    ) -> Task[Any]:
        """The method with the phases of the whole trajectory. They are sought again only if the input has changed."""
        if upstream is None or upstream.num_frames < 2:
            return method
        key, checksum = (key, upstream.num_frames), _checksum(method, data)
        known_key, checksums, known = cache.get(_SURVEY) or (None, dict[int, int](), None)
        if known_key != key or checksums.get(frame, checksum) != checksum:
            searched, checksums, guard = method, {}, SkipGuard()
            for index in method.surveyed_frames(range(upstream.num_frames)):
                yield f"Searching frame {index}"
                guard.before_reading(index)
                other = data if index == frame else upstream.compute(index)
                try:
                    searched = yield from portion(searched.surveyed(method.read(other, index)), 0.0, 0.0, False)
                    checksums[index] = _checksum(method, other)
                except ValueError as error:
                    raise ValueError(f"Frame {index}: {error}") from None
            known, cache[CACHE_ENTRY] = searched.known, ()
        cache[_SURVEY] = key, checksums | {frame: checksum}, known
        return replace(method, known=known)


def _checksum(method: Method, data: DataCollection) -> int:
    return method.view_of(method.read(data)).checksum(["Position", "Particle Type"])
