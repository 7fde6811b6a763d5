"""Draws the figures of docs/gallery.md, and prints the numbers that it quotes."""

import argparse
import os
import time

import beyond
import collision_term
import commands
import matplotlib.style
import resonance
import singlet
import sommerfeld
import threshold
from common import IMAGES, RESULTS, ROOT, STYLE, Scans

FIGURES = {
    "run": commands.run,
    "scan": commands.scan,
    "resonance": resonance.ratios,
    "resonance-map": resonance.width_map,
    "resonance-distribution": resonance.distribution,
    "sommerfeld": sommerfeld.abundances,
    "sommerfeld-evolution": sommerfeld.evolution,
    "threshold": threshold.ratios,
    "threshold-evolution": threshold.evolution,
    "collision-heavy": collision_term.heavy_bath,
    "collision-light": collision_term.massless_bath,
    "singlet": singlet.higgs_pole,
    "freeze-in": beyond.freeze_in,
    "coscattering": beyond.coscattering,
    "self-scattering": beyond.self_scattering,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)}. Default: all")
    parser.add_argument("--resume", action="store_true", help="keep the points that are already computed")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in FIGURES]:
        parser.error(f"there is no figure {unknown[0]!r}. Valid names: {', '.join(FIGURES)}.")
    os.chdir(ROOT)
    for folder in RESULTS, IMAGES:
        folder.mkdir(parents=True, exist_ok=True)
    matplotlib.use("agg")
    matplotlib.style.use(["default", STYLE])
    for name in arguments.names or FIGURES:
        began = time.perf_counter()
        print(name, flush=True)
        for finding in FIGURES[name](name, Scans(arguments.resume)):
            print(f"  {finding}")
        print(f"  {(IMAGES / name).relative_to(ROOT)}.png in {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
