import base64
import io
import re
import shutil
import sys
from html import unescape
from pathlib import Path

import pandas
import pytest
from commands import CAN_RENDER, succeeds
from systems import MELTING, lattice

import ovito_structure_plugins as osp
from ovito_structure_plugins.pictures import renders

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
SMALL = {"size": (64, 48), "report": "r.html"}


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("there is no Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])


@pytest.fixture
def opened(browser):
    """Opens the report on a phone's screen. It must log nothing, and ask for nothing but itself."""
    page, events = browser.new_page(viewport={"width": 375, "height": 700}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    yield lambda: page.goto(Path("r.html").resolve().as_uri()) and page
    assert events == [Path("r.html").resolve().as_uri()]
    page.close()


def test_a_comparison_in_the_browser(opened):
    modifier = osp.LocalOrderMetricModifier(references="fcc, hcp, ico")
    comparison = osp.compare_runs(MELTING, modifier, scan="sigma=0.3,0.2", **SMALL)
    page = opened()
    table = page.locator(".table", has_text="metric: by kind")
    means = {
        (x.value, kind): x.result.means[f"LOM.S.{kind}"] for x in comparison.runs for kind in ("fcc", "hcp", "ico")
    }
    for reverse in (False, True):
        table.get_by_role("button", name=re.compile("^mean S")).click()
        rows = [row.locator("td").all_text_contents() for row in table.locator("tbody tr").all()]
        assert [(float(x[0]), x[1].lower()[:3]) for x in rows[:6]] == sorted(means, key=means.get, reverse=reverse)
        assert [row[1] for row in rows[6:]] == ["Other"] * 2
    with page.expect_download() as download:
        table.get_by_text("Save as CSV").click()
    saved, result = pandas.read_csv(download.value.path(), index_col=["sigma", "kind"]), comparison.runs[1].result
    assert tuple(saved.loc[0.2, "hcp"])[:3] == pytest.approx(
        [x["LOM.S.hcp"] for x in (result.means, result.errors, result.settled)]
    )
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(x => x.scrollWidth <= x.clientWidth)")
    assert page.locator("h2").all_inner_texts() == ["Results", "Methods", "Provenance"]
    assert page.locator("main > :first-child").inner_text().startswith("sigma 0.3. Particles that fit a reference: FCC")
    methods = page.locator("#methods").inner_text()
    assert all(
        words in methods
        for words in (
            "(Martelli et al. 2018)",
            "The width sigma was set in turn to 0.3 and 0.2.",
            f"The spacing was chosen automatically, and was {result.means['LOM.spacing.fcc']:.4g} on average.",
            "16 frames",
        )
    )


def test_users_names_stay_text(opened):
    name, (positions, cell) = "<img src=x onerror=alert(1)>", lattice("fcc")
    rows = "".join(f"{'<script>' if index % 2 else 'B'} {x} {y} {z}\n" for index, (x, y, z) in enumerate(positions))
    Path(file := "a&b.xyz" if sys.platform == "win32" else f"{name}.xyz").write_text(f"108\n\n{rows}")
    modifier = osp.TopologicalClusterModifier(clusters="FCC", output_composition=True)
    osp.compare_runs([file], modifier, each=True, labels=[name], box=cell.diagonal(), **SMALL)
    page = opened()
    assert page.locator("script").count() == 1 and page.locator("img[src=x]").count() == 0
    assert all(words in page.locator("body").inner_text() for words in (name, "<script>, B", file))


@pytest.mark.parametrize("method", ["tcc", "neighbors", "correlation", "extracopularity", "lifetimes --clusters 6A,8A"])
def test_every_subcommand_has_one(method):
    run = succeeds(*method.split(), MELTING, "--frames", "4:", "--size", 32, 32, "--report", "r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(
        note.removeprefix("Note: ") in unescape(page) for note in run.stderr.splitlines() if note.startswith("Note")
    )
    assert "image/svg+xml" in page and ("image/jpeg" in page) == CAN_RENDER and "±" in page and "Geyer" in page
    assert f"ovito-structure {method.split()[0]}" in page and not re.search("https?:", page)
    tables = [base64.b64decode(text).decode() for text in re.findall(r'text/csv;charset=utf-8;base64,([^"]*)', page)]
    assert pandas.read_csv(io.StringIO(tables[-2]))["frames"][0] == 12 and len(tables) > 2


def test_it_says_what_is_left_out(monkeypatch):
    def fail():
        raise RuntimeError("Rendering failed: no Vulkan.")

    monkeypatch.setattr(renders, "require_renderer", fail)
    osp.analyze_trajectory(MELTING, osp.NeighborFinderModifier(), **SMALL)
    page = Path("r.html").read_text(encoding="utf-8")
    assert "The render is left out. Rendering failed" in page
    assert "image/jpeg" not in page and "mean coordination" in page
