"""Other people's real files, of the formats that need more than OVITO's reader."""

import numpy as np
import pytest
from systems import SHARED, needs_shared

import ovito_structure_plugins as osp

pytestmark = needs_shared

PUBLIC = SHARED / "public-data"


def test_the_gro_files_of_genice():
    modifier = osp.TopologicalClusterModifier(neighbors="cutoff", cutoff=3.5, clusters="cage20, cage28")
    means = osp.analyze_trajectory(PUBLIC / "CS2A.gro", modifier, select='AtomName=="Ow"').means
    assert (means["TCC.counts.cage20"], means["TCC.counts.cage28"]) == (32, 16)
    assert osp.open_trajectory(PUBLIC / "6.gro").compute().particles.count == 480


def test_hard_spheres():
    data = osp.open_trajectory(PUBLIC / "init.sph").compute()
    assert np.array_equal(data.cell[:, :3], 8.701795 * np.eye(3)) and all(data.cell.pbc)
    np.testing.assert_allclose(data.particles["Radius"], np.loadtxt(PUBLIC / "init.sph", skiprows=2, usecols=4))


def test_the_ice_and_water_of_ipi():
    finder = osp.NeighborFinderModifier(neighbors="rad")
    ice = osp.analyze_trajectory(PUBLIC / "ice_96.xyz", finder, select='ParticleType=="O"')
    assert round(ice.means["Neighbors.mean_coordination"], 2) == 4.02
    with pytest.raises(ValueError, match="--atom-style.*full"):
        osp.open_trajectory(PUBLIC / "water_216_data.lmp")
    water = osp.open_trajectory(PUBLIC / "water_216_data.lmp", atom_style="full").compute().particles
    assert (water.count, water.bonds.count, water.positions[0].tolist()) == (648, 432, [3.846, 5.67200001, 1.323])
