"""Runs the recipes of the front page and of some others, and checks the pictures and the help."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from commands import succeeds
from systems import ROOT, SAMPLES

from ovito_structure_plugins.cli import commands
from ovito_structure_plugins.cli.registry import subcommands

FRONT_PAGE = (ROOT / "docs/index.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^\| \[(.*?)\].* \| `(.*)` \|$", FRONT_PAGE, re.MULTILINE))

# By some words of the question: a line of the printed text, and the range of its first number.
FINDINGS = {
    "does a glass hold": ("11A", 10, 100),
    "depend on `fc`": ("11A", 10, 100),
    "lives longest": ("11A", 8, 10),
    "move less": ("TCC_11A", 0.1, 0.2),
    "several replicas": ("relaxation time:", 10, 17),
    "with temperature": ("11A", 5, 100),
    "Which species": ("11A", 10, 100),
    "Frank-Kasper": ("Z12", 100, 200),
    "strands of a gel": ("8B", 100, 2000),
    "span the cell": ("domains percolation:", 3, 3),
    "define by its bonds": ("custom", 100, 10000),
    "whatever kind": ("ICO", 10, 500),
    "original TCC": ("11A", 24, 24),
    "confocal scan": ("fcc", 0.4, 0.5),
    "the nucleus in": ("nuclei largest:", 430, 430),
    "order vary": ("Position   Count", None, None),
    "cubic ice": ("ice_ic", 0.5, 0.6),
    "Laves phase": ("laves_c15", 0.85, 1),
    "my CIF": ("MgCu2", 0.85, 1),
    "hydrate": ("cage36", 1, 1),
    "flat layer": ("hex2d", 0.8, 1),
    "hexatic": ("bond order:", 0.75, 0.95),
    "dense liquid": ("mean coordination:", 11, 13),
    "network": ("mean coordination:", 3.9, 4.1),
    "free surfaces": ("mean coordination:", 9, 13),
    "many sizes": ("mean coordination:", 12, 15),
    "pairs touch": ("A-B", 4, 9),
    "first shell": ("mean coordination:", 11, 13),
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return shutil.copytree(SAMPLES, tmp_path_factory.mktemp("manual") / "sample_data")


def test_each_row_of_the_front_page_is_a_recipe():
    assert len(RECIPES) == len(FINDINGS) == FRONT_PAGE.count("\n| ") - 2 * FRONT_PAGE.count("\n| ---")


@pytest.mark.parametrize("words", FINDINGS)
def test_a_recipe_finds_something(words, samples, monkeypatch):
    monkeypatch.chdir(samples)
    (recipe,) = (recipe for question, recipe in RECIPES.items() if words in question)
    printed, (start, low, high) = succeeds(*shlex.split(recipe)).stdout, FINDINGS[words]
    if low is None:  # a profile, whose last column is the crystal's share
        shares = [float(line.split()[-1]) for line in printed.splitlines()[2:]]
        assert start in printed and max(shares) > 0.2 > 10 * min(shares)
    else:
        assert low <= float(re.findall(rf"^{start}\s+([\d.]+)", printed, re.MULTILINE)[-1]) <= high, printed


METHOD_PAGES = ["tcc", "motifs", "domains", "lifetimes", "neighbors", "correlation", "extracopularity", "profiles"]


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{name}.md" for name in ("fc-and-cutoff", "ovito-basic", "pictures", *METHOD_PAGES))]
)
def test_the_commands_of_a_page_write_their_files(page, samples, monkeypatch):
    monkeypatch.chdir(samples.parent)
    text = (ROOT / page).read_text(encoding="utf-8").replace("\\\n", " ")
    lines = re.findall(r"^ovito-structure (.*)", text, re.MULTILINE)
    assert lines
    for words in map(shlex.split, lines):
        succeeds(*words, "--size", 64, 48)
        assert Path(words[-1]).stat().st_size > 500


def test_each_picture_is_shown():
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")))
    shown = {Path(link).name for link in re.findall(r"images/[\w.-]+", pages)}
    assert shown == {path.name for path in (ROOT / "docs/images").iterdir()}


@pytest.mark.parametrize("method", sorted(subcommands()))
def test_the_help_lists_each_flag_once_under_a_heading(method):
    text = CliRunner().invoke(commands, [method, "--help"]).stdout
    flags = [flag for parameter in commands.get_command(None, method).params for flag in parameter.opts]
    assert sorted(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)) == sorted(set(flags) - {"files"})
    assert "\nInput:\n" in text and "\nFiles to write:\n" in text and "Options:" not in text
    assert "=" not in text.split("\n\n")[1]  # it opens with words, and not with a formula
