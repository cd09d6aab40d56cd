"""What a reader is told: the text for a terminal, and the report's first sentences and methods."""

import os
import re
import subprocess
import sys
from html import unescape
from pathlib import Path

import pytest
from commands import COMMAND, succeeds
from systems import MELTING, SAMPLES

import ovito_structure_plugins as osp

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("ignore::ovito_structure_plugins.StructureWarning"),
]


def answer(*arguments):
    finding, _, rest = succeeds(*arguments, "--print", "answer").stdout.partition("\n\n")
    return " ".join(finding.split()), rest


def test_the_tcc_leads_with_its_finding_and_ranks_the_kinds_that_it_found():
    arguments = "tcc", SAMPLES / "kob_andersen.xyz", "--fc", 1
    (finding, rest), plain = answer(*arguments), succeeds(*arguments).stdout
    shares = {kind: float(x) for kind, x in re.findall(r"^(\w+) +\d+ +([\d.]+) %", plain, re.MULTILINE)}
    ranked = re.findall(r"^(\w+) +[\d.]+ %", rest, re.MULTILINE)
    assert len(shares) == 41 and set(ranked) == {kind for kind, share in shares.items() if share}
    assert [shares[kind] for kind in ranked] == sorted(filter(None, shares.values()), reverse=True)
    assert f"11A ({shares['11A']:.1f} %)" in finding and "Not found: " in rest and "overcrowded" not in rest


def test_mobility_says_its_ratio():
    modifier, tcc = osp.MobilityModifier(lag=1), osp.TopologicalClusterModifier(clusters="FCC")
    ratio = osp.analyze_mobility(MELTING, modifier, after=[tcc]).estimates["ratio.TCC_FCC"].mean
    finding, _ = answer("mobility", MELTING, "--lag", 1, "--after", "tcc --clusters FCC")
    said = re.match(r"Over 1000 timesteps, particles in FCC clusters have ([\d.]+)", finding)[1]
    assert float(said) == pytest.approx(ratio, abs=10.0 ** -len(said.partition(".")[2]))


@pytest.mark.parametrize(
    "words, finding",
    [
        ("neighbors --frames 0", "A particle has 12 neighbors on average."),
        ("correlation --frames 0", "The largest nucleus has 500 particles, and spans the cell."),
        ("correlation --frames 15", "There is no nucleus."),
        ("lom --frames 0 --references hcp,fcc", "Particles that fit a reference: FCC (97.2 %)."),
        ("lom --frames 0 --references ico", "No particle fits"),
        ("extracopularity --frames 0", "geometries of the neighbors: FCC (8"),
        ("tcc --frames 0 --clusters 13A", "None of these clusters"),
        ("lifetimes --clusters 6A,8A --max-gap 0", "lives longest"),
        ("lifetimes --clusters 13B --frames :4", "no lifetime is known"),
        ("profile --after lom --frames 7 --bins 3", "Along z, the share of particles"),
        ("mobility --frames :4", "does not relax"),
        ("tcc --clusters FCC --select Position.X>99", "No particle"),
        ("neighbors --select Position.X>99", "No particle"),
    ],
)
def test_each_method_has_a_finding_and_no_raw_label(words, finding):
    said, rest = answer(*words.split(), MELTING)
    assert finding in said and not re.search(r"cutoff: 0|nuclei largest|\bnan\b", said + rest)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("flags, start", [([], "A particle has 12"), (["--print", "plain"], "Frame 0")])
def test_a_terminal_gets_the_answer_unless_a_flag_says_otherwise(flags, start):
    reader, writer = os.openpty()
    subprocess.run([*COMMAND, "neighbors", MELTING, "--frames", "0", *flags], stdout=writer, check=True)
    assert os.read(reader, 4096).decode().startswith(start)
    os.close(reader), os.close(writer)


def test_the_methods_are_sentences_and_shares_are_in_percent():
    flags = "--frames 7 --after", "correlation --neighbors modified_voronoi", "--bins 3 --size 32 32 --report r.html"
    succeeds("profile", MELTING, *flags[0].split(), flags[1], *flags[2].split())
    page = unescape(Path("r.html").read_text(encoding="utf-8"))
    methods = re.search(r'id="methods">(.*?)</p>', page)[1]
    assert "=" not in methods and "_" not in methods and "arXiv:0705.0203" in page
    assert re.search(r"Voronoi method \(.*?\)\. The four-membered ring parameter fc was 0.82\. The cutoff", methods)
    shares = re.findall(r'data-label="share[^>]*>(.*?)<', page)
    assert len(shares) == 4 and all(text.endswith(" %") for text in shares)
