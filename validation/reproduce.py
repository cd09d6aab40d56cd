"""Simulates the systems of the five papers, prints the tables of docs/validation/ and draws their figures."""

import argparse

import camkiran
import malins
import martelli
import van_meel
import williams
from blocks import relaxation_times
from crystal_shares import crystals
from finder_timing import timing
from propensity import hocky

PARTS = {
    "williams-5": williams.populations,
    "williams-6": williams.spindles,
    "malins-5": malins.bond_lengths,
    "malins-10": malins.crystals_against_fc,
    "malins-11": malins.four_phases,
    "van_meel-3": van_meel.lennard_jones,
    "van_meel-4": van_meel.hard_spheres,
    "van_meel-5": van_meel.graphite,
    "van_meel-6": van_meel.diamond,
    "van_meel-8": van_meel.across_interfaces,
    "van_meel-10": van_meel.correlators,
    "van_meel-timing": timing,
    "martelli-2": martelli.melting,
    "martelli-3": martelli.bcc_against_fcc,
    "martelli-5": martelli.two_ices,
    "martelli-6": martelli.two_liquids,
    "martelli-7": martelli.freezing,
    "camkiran": camkiran.heated_crystals,
    "hocky": hocky,
    "blocks": relaxation_times,
    "threshold": martelli.threshold,
    "crystals": crystals,
}


def main() -> None:
    choices = sorted({*PARTS, *(name.partition("-")[0] for name in PARTS)})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=choices, default=choices, help="Papers, or single figures.")
    chosen = parser.parse_args().only
    for name, part in PARTS.items():
        if name in chosen or name.partition("-")[0] in chosen:
            print(f"## {name}\n", flush=True)
            part()


if __name__ == "__main__":
    main()
