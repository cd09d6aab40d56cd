"""Find the atoms around a vacancy in a crystal built with ASE."""

import numpy as np
from ase.build import bulk
from ovito.io.ase import ase_to_ovito

from ovito_structure_plugins import ExtracopularityModifier

atoms = bulk("Cu", cubic=True).repeat(4)
del atoms[0]

data = ase_to_ovito(atoms)
data.apply(ExtracopularityModifier())
print(np.count_nonzero(np.asarray(data.particles["Bond Count"]) < 12), "atoms touch the vacancy.")
