"""Find the recurring sounds in a recording that has no labels."""

import argparse
from pathlib import Path
from typing import Any

from livedetect.cli.options import add_set, changes, counting
from livedetect.cli.progress import progress_bar
from livedetect.core.errors import UserError

MOST_SECONDS = 300
LISTENING = {"threshold": 0.15, "hysteresis": 0.6, "lockout_ms": 60, "min_duration_ms": 20, "calibrate": False}
MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "plain": ("convolutive", {"model": "beta", "beta": 1, "sparsity": 0, "hop_ms": 10, "window_ms": 30, "updates": 30}),
    "convolutive": ("convolutive", {"beta": 1}),
    "source-filter": ("source-filter", {}),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FILE.ldict")
    parser.add_argument(
        "--model",
        choices=MODELS,
        default="plain",
        help="plain (default); convolutive for sounds that move; source-filter for notes through a wah",
    )
    parser.add_argument(
        "--count", type=counting, metavar="N", help="how many sounds there are (default: chosen from the recording)"
    )
    add_set(parser)


def main(options: argparse.Namespace) -> None:
    from livedetect.core.limits import check_labels
    from livedetect.core.settings.presets import load_preset
    from livedetect.decomposition.models import model_of
    from livedetect.files.atomic import check_writable, make_folder
    from livedetect.files.audio import read_audio
    from livedetect.learning.discovery.audition import write_auditions
    from livedetect.learning.discovery.search import discover
    from livedetect.learning.examples.reading import prepare
    from livedetect.tracking.table import TRACKERS

    check_writable(options.output)
    check_labels([str(number) for number in range(min(options.count or 0, 9999))])
    preset, model_changes = MODELS[options.model]
    settings = load_preset(preset).changed(LISTENING | model_changes | changes(options))
    if (
        settings.tracker not in TRACKERS
        or TRACKERS[settings.tracker].needs_labels
        or model_of(settings).has_transitions
        or (settings.model == "source-filter" and settings.bands != "linear")
    ):
        raise UserError(
            "discover cannot use a learned tracker, a model with states, or source-filter on bands that are not "
            "linear. Leave that setting out."
        )
    samples, rate = read_audio(options.recording, most_seconds=MOST_SECONDS)
    if len(samples) == MOST_SECONDS * rate:
        print(f"Only the first {MOST_SECONDS // 60} minutes are used.")
    samples = prepare(samples, rate, settings.rate)
    folder = options.output.with_name(f"{options.output.stem}-sounds")
    with progress_bar() as progress:
        discovery = discover(samples, settings, options.count, progress)
        discovery.dictionary.save(options.output)
        progress("drawing", 0)
        write_auditions(discovery, samples, make_folder(folder))
    print(f"Found {len(discovery.sounds)} sound(s): {', '.join(discovery.sounds)}. Hear and see them in {folder}.")
    print(f"Then name them: livedetect edit {options.output} --rename sound-1=NAME")
