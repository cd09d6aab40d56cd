"""For the modifiers that write bonds."""

import copy
from typing import Any

from ovito.data import DataCollection
from ovito.traits import OvitoObject
from ovito.vis import BondsVis

from ..measurement import Measurement
from ..method import Method
from .parameters import Parameters


class BondWriter(Parameters):
    # One for all frames, so that what the user sets on it stays. A width of 0 is fitted to the data.
    bonds_vis: BondsVis = OvitoObject(BondsVis, ovito_hide_object=True, width=0.0)

    def __getstate__(self) -> dict[str, Any]:
        """What is pickled for other processes: all but the visual element, which OVITO cannot pickle."""
        return {name: value for name, value in super().__getstate__().items() if name != "bonds_vis"}

    def _write(self, method: Method, measurement: Measurement, data: DataCollection) -> None:
        """Writes the measurement. Bonds that replace earlier ones keep their look, and others get ours."""
        had_bonds = data.particles.bonds is not None
        method.write(measurement, data)
        if measurement.bonds and not had_bonds and data.particles.bonds is not None:
            data.particles_.bonds_.vis = self._fitted_vis(measurement.bonds.spacing)

    def _fitted_vis(self, spacing: float) -> BondsVis:
        if self.bonds_vis.width == 0:
            # Changing it, or replacing it aloud, would make OVITO cancel this very evaluation.
            fitted = copy.copy(self.bonds_vis)
            fitted.width = 0.2 * spacing
            self.trait_setq(bonds_vis=fitted)
        return self.bonds_vis
