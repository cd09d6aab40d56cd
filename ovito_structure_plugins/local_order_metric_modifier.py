"""The local order metric as an OVITO modifier."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from ovito.data import DataCollection
from ovito.pipeline import FileSource
from ovito.traits import FilePath
from traits.api import BaseStr, Bool, Range

from .bridge import palette
from .bridge.base import Plan, Profile, StructureModifier
from .bridge.outputs import binned, write_histogram, write_particles, write_structure_types
from .bridge.parameters import ListText, TypeColorParameters, shown
from .bridge.snapshot import Snapshot
from .kernels.engine.arrays import Array
from .kernels.lom.references import DEFAULT_THRESHOLD, REFERENCE_NAMES, Reference, choose_references, custom_reference

if TYPE_CHECKING:
    from .kernels.lom.metric import LocalOrder

_COLORS = palette.palette(
    REFERENCE_NAMES,
    {
        "fcc": palette.FCC,
        "hcp": palette.HCP,
        "bcc": palette.BCC,
        "ico": palette.ICOSAHEDRAL,
        "sc": palette.SIMPLE_CUBIC,
        "ice_ic": palette.CUBIC_DIAMOND,
        "ice_ih": palette.HEXAGONAL_DIAMOND,
    },
)
_CUSTOM = "Custom reference"


class PointsText(BaseStr):
    """Points as "x y z; x y z", which a session can store. Scripts may assign an array."""

    def validate(self, owner: Any, name: str, value: Any) -> str:
        if isinstance(value, list | tuple) or np.ndim(value):
            rows = np.atleast_2d(np.asarray(value, dtype=np.float64)).tolist()
            value = "; ".join(" ".join(map(repr, row)) for row in rows)
        return super().validate(owner, name, value)


class LocalOrderMetricModifier(StructureModifier, TypeColorParameters):
    """S(j) = exp(-MSD / (2 (sigma d)^2)), at the least MSD over all rotations and pairings (Martelli et al. 2018).

    Writes `LOM_<reference>` and `Structure Type`. For water, select the oxygens and set `only_selected`.
    """

    profile = Profile("Local order metric", "LOM.", "Structure Type")

    references = ListText("fcc", **shown("References", "Metric", f"One or more of: {', '.join(REFERENCE_NAMES)}."))
    spacing = Range(0.0, None, 0.0, **shown("Spacing", "Metric", "The nearest-neighbor distance d; 0 is automatic."))
    sigma = Range(0.0, None, 0.25, exclude_low=True, **shown("Width", "Metric", "The Gaussian's width, in units of d."))
    exact = Bool(False, **shown("Exact search", "Metric", "Prove the maximum by branch and bound."))
    threshold = Range(
        0.0, 1.0, DEFAULT_THRESHOLD, **shown("Threshold", "Output", "The S above which a site gets a type.", redo=False)
    )
    output_orientation = Bool(False, **shown("Output orientation", "Output", "Write the best fit's Orientation."))
    custom_file = FilePath(**shown("Sites from file", _CUSTOM, "Any file that OVITO reads."))
    custom_sites = PointsText("", **shown("Sites", _CUSTOM, 'Points such as "1 0 0; 0 1 0".'))
    custom_nearest = Range(0, None, 0, **shown("Nearest neighbors", _CUSTOM, "How many define d; 0 is automatic."))
    custom_skip = Range(0, None, 0, **shown("Neighbors to skip", _CUSTOM, "Left out of the pattern."))
    custom_spacing = Range(0.0, None, 0.0, **shown("Spacing of the sites", _CUSTOM, "d in their unit; 0 is automatic."))

    def plan(self, snapshot: Snapshot) -> Plan:
        from .kernels.lom.metric import measure_order

        custom = self._custom_reference()
        snapshot.depend_on(custom and custom.sites)
        references = choose_references(self.references, custom)
        options = (self.spacing, self.sigma, self.exact, self.output_orientation)
        threshold, colors, paint = self.threshold, self.type_colors(_COLORS), self.color_by_type

        def summarize(result: "LocalOrder") -> dict[str, Any]:
            tally = np.bincount(result.structure_types(threshold), minlength=len(colors)).tolist()
            counts = {name: tally[number] for number, name in enumerate(colors) if number == 0 or name in references}
            return {"S": result.mean(), "dS": result.deviation(), "spacing": result.spacing, "counts": counts}

        def write(data: DataCollection, result: "LocalOrder", summary: dict[str, Any]) -> None:
            columns = {f"LOM_{name}": values for name, values in result.values.items()}
            if result.orientation is not None:
                columns["Orientation"] = result.orientation
            write_particles(data, snapshot, columns)
            types = result.structure_types(threshold)
            write_structure_types(data, snapshot, types, colors, references, paint)
            histograms = {name: binned(values, (0, 1)) for name, values in result.values.items()}
            write_histogram(data, "lom-histogram", "Local order metric", histograms, (0, 1))

        return Plan(lambda space: measure_order(space, references, *options), summarize, write)

    def _custom_reference(self) -> Reference | None:
        if self.custom_file and self.custom_sites.strip():
            raise ValueError("Both custom_file and custom_sites are set. Clear one of them.")
        if not self.custom_file and not self.custom_sites.strip():
            return None
        sites = _read_sites(self.custom_file) if self.custom_file else _parse_sites(self.custom_sites)
        return custom_reference(sites, self.custom_nearest, self.custom_skip, self.custom_spacing)


def _parse_sites(text: str) -> Array:
    rows = [row.replace(",", " ").split() for row in text.replace("\n", ";").split(";") if row.strip()]
    try:
        return np.array(rows, dtype=np.float64)
    except ValueError:
        raise ValueError('custom_sites: cannot read the points. Write them like "1 0 0; 0 1 0".') from None


def _read_sites(path: str) -> Array:
    if not Path(path).is_file():
        raise ValueError(f"custom_file: {path} does not exist. Correct the path.")
    source = FileSource()
    try:
        source.load(path)
        particles = source.compute(0).particles
    except RuntimeError as error:
        raise ValueError(f"custom_file: OVITO cannot read {path}: {error}") from None
    if particles is None or "Position" not in particles:
        raise ValueError(f"custom_file: {path} holds no particle positions. Choose another file.")
    return np.array(particles["Position"])
