"""Follows each tutorial as a reader would. A `text` block is what the code before it prints.

A tutorial's pictures in docs/images are the files that its code writes. Make them with relative paths, since a picture
stores its command. report.png, notebook.png and basic-*.png are screenshots.
"""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import entry_points

import numpy as np
import pytest
from commands import WITHOUT_ANTIALIASING, command
from matplotlib.image import imread
from systems import ROOT, SAMPLES

TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
STEP = re.compile(r"```(sh|python)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)

every_tutorial = pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)


def follow(language, code, folder):
    """The notes and then the results, as a terminal shows them."""
    if language == "sh":
        program, *arguments = shlex.split(code.replace("\\\n", " "))
        assert program == "ovito-structure"
        with contextlib.chdir(folder):
            run = command(*arguments)
    else:
        run = subprocess.run(
            [sys.executable, "-c", WITHOUT_ANTIALIASING + code], cwd=folder, capture_output=True, text=True
        )
    assert run.returncode == 0, run.stderr
    assert "Warning" not in run.stderr
    return "".join(re.findall(r"Note: .*\n", run.stderr)) + run.stdout


@every_tutorial
def test_the_code_prints_and_draws_what_the_page_shows(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    steps = STEP.findall(text)
    assert {language for language, _, shown in steps if shown} == {"sh", "python"}
    for language, code, shown in steps:
        printed = follow(language, code, tmp_path)
        assert not shown or printed.split() == shown.split()
    pictures = re.findall(r"\]\(\.\./images/(.*?)\)", text)
    assert pictures
    for name in pictures:
        made, kept = (imread(folder / name)[:, :, :3] for folder in (tmp_path, ROOT / "docs" / "images"))
        # Fonts differ between systems, and ray tracing is noisy.
        assert made.shape == kept.shape and np.allclose(made.mean(axis=(0, 1)), kept.mean(axis=(0, 1)), rtol=0.02)


@every_tutorial
def test_the_gui_steps_name_real_modifiers_and_fields(page):
    steps = page.read_text(encoding="utf-8").partition("## In OVITO Pro")[2]
    modifiers = [entry.load()() for entry in entry_points(group="OVITO.Modifier") if f'"{entry.name}"' in steps]
    labels = {modifier.trait(name).label for modifier in modifiers for name in modifier.parameter_names()}
    fields = set(re.findall(r"\*\*(.*?)\*\*", steps))
    assert fields and fields <= labels
