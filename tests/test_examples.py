import os
import re
import subprocess
import sys

import ovito
import pytest
from commands import WITHOUT_ANTIALIASING
from matplotlib.image import imread
from systems import ROOT
from written_files import load_session

# What each example prints, and the picture that it writes.
EXPECTED = {
    "cluster_gallery": ("41 clusters, and motifs.png with 19", "gallery.png"),
    "color_and_select": ("24 small particles", None),
    "compare_finders": ("Ice, rad: 4.00", "finders.png"),
    "compare_indicators": ("Wrote", "indicators.png"),
    "from_arrays": ("FCC clusters: 256", None),
    "from_ase": ("12 atoms", None),
    "ice_or_liquid": ("'ice_ih': 896", "ice.png"),
    "pick_a_cluster": ("9 clusters have these 15", "picked.png"),
    "plot_over_time": ("S falls from 0.9", "melting.png"),
    "render_headless": ("Wrote", "gel.png"),
    "save_sessions": ("extracopularity.ovito", None),
}


def run_python(*arguments, cwd):
    environment = os.environ | {"MPLBACKEND": "Agg"}
    run = subprocess.run([sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path):
    if path.stem == "compare_indicators" and not hasattr(ovito.modifiers, "SteinhardtParametersModifier"):
        pytest.skip("this OVITO has no Q6")
    words, picture = EXPECTED[path.stem]
    assert words in run_python(
        "-c", f"{WITHOUT_ANTIALIASING}import runpy; runpy.run_path({str(path)!r}, run_name='__main__')", cwd=tmp_path
    )
    assert picture is None or imread(tmp_path / picture)[:, :, :3].std() > 0.05
    for session in tmp_path.glob("*.ovito"):
        assert "Color" in load_session(session).compute().particles


def test_the_script_that_opens_the_api_page():
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert run_python("-c", script, cwd=ROOT).strip() == script.rpartition("# ")[2].strip()
