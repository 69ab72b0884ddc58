"""Sizes far above real use, past which input is refused at once. docs/files.md lists them."""

import unicodedata
from collections.abc import Collection, Sequence

from livedetect.core.errors import UserError

MOST_LABELS = 512
MOST_LABEL_BYTES = 100  # so that all labels fit in one UDP packet
MOST_TEMPLATES = 8192
MOST_UNPACKED_BYTES = 256 << 20
MOST_EXAMPLE_BYTES = 1 << 30
MOST_PROGRAMS = 128
MOST_REFERENCES = 8
MOST_TEXT_BYTES = 64 << 20
MOST_YAML_BYTES = 1 << 20
MOST_YAML_DEPTH = 16
LOWEST_RATE = 1000
HIGHEST_RATE = 768000


def check_labels(labels: Collection[str]) -> None:
    if len(labels) > MOST_LABELS:
        raise UserError(
            f"{len(labels)} labels are more than the limit of {MOST_LABELS}. Put examples of one sound in one folder."
        )
    for label in labels:
        if not label or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in label):
            raise UserError(f"The label {label!r} is empty, or holds a character that is not printable. Rename it.")
        if len(label.encode()) > MOST_LABEL_BYTES:
            raise UserError(
                f"The label '{label[:30]}…' is longer than the limit of {MOST_LABEL_BYTES} bytes. Shorten it."
            )


def check_templates(count: int) -> None:
    if count > MOST_TEMPLATES:
        raise UserError(f"{count} templates are more than the limit of {MOST_TEMPLATES}. Lower 'templates'.")


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(f"A sample rate of {rate} Hz is outside {LOWEST_RATE} to {HIGHEST_RATE}. Resample the audio.")


def check_reference(channel: int | None, reference: Sequence[int]) -> None:
    if channel in reference:
        raise UserError(
            f"Channel {channel} cannot be both the microphone and the reference. Name the microphone's with --channel, "
            "and give --reference the channels that carry only what is sent to the loudspeakers."
        )
    if len(set(reference)) < len(reference) or len(reference) > MOST_REFERENCES:
        raise UserError(f"--reference takes up to {MOST_REFERENCES} different channels, as in --reference 3,4.")
