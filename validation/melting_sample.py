"""Makes sample_data/melting.dump.gz: a Lennard-Jones crystal of 500 particles, heated until it melts."""

import gzip
import tempfile
from pathlib import Path

from simulations import lennard_jones

with tempfile.TemporaryDirectory() as folder:
    dump = Path(folder, "melting.dump")
    lennard_jones("fcc", (5, 5, 5), 1.0, 2.5, tail=False).do(f"""
        velocity all create 0.8 1 mom yes
        fix heat all npt temp 0.4 1.3 0.5 iso 1 1 2.5 drag 1
        run 500
        reset_timestep 0
        dump out all custom 1000 {dump} id type x y z
        dump_modify out sort id format float %.3f
        run 15000
        undump out
    """)
    target = Path(__file__).resolve().parent.parent / "sample_data" / "melting.dump.gz"
    target.write_bytes(gzip.compress(dump.read_bytes(), mtime=0))
