"""Builds one model, and writes how beside it: python -m bundle.record NAME CORPUS TRAINING COMMAND…"""

import hashlib
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from bundle.training.sounds.library import SEED
from livedetect.dictionary.file import BUNDLED_FOLDER

FREE_FOLDERS = ("piano/notes", "drums/hits", "guitar/learn", "office/learn")  # of the corpus


def data_of(corpus, training):
    """Describe all that a model may learn from, so that a later build can tell whether it has the same."""
    folders = (training, *(corpus / name for name in FREE_FOLDERS))
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file()]
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.read_bytes())
    return f"the {len(paths)} files that docs/development.md lists, with the SHA-256 {digest.hexdigest()[:16]}…"


def write_record(name, corpus, training, cpu_seconds):
    commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], text=True).strip()
    lines = (
        f"Recipe: bundle/build.sh CORPUS TRAINING {name}, at commit {commit}, with the seed {SEED}.",
        f"Data: {data_of(corpus, training)}",
        f"Time: {cpu_seconds / 60:.0f} minutes of CPU on {platform.machine()}, with PyTorch {version('torch')}.",
    )
    (BUNDLED_FOLDER / f"{name}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def main(name, corpus, training, *command):
    subprocess.run(command, check=True)
    times = os.times()
    write_record(name, Path(corpus), Path(training), times.children_user + times.children_system)


if __name__ == "__main__":
    main(*sys.argv[1:])
