"""Benchmarks. Run each from the top folder on an idle machine, as in `python -m benchmarks.speed`."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
CORPUS = Path(os.environ.get("LIVEDETECT_CORPUS", ROOT.parent / "shared" / "corpus"))

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"  # for every contender
sys.path.append(str(ROOT / "tests"))  # for its servers and sounds


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_chosen(parts):
    """Runs the parts named on the command line, or all of them."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
