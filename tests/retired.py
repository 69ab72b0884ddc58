"""Dictionaries as earlier releases learned them."""

from dataclasses import replace

from livedetect.tracking.shared.tracker import SharedTracker


def as_shared(strokes):
    """Turn a quick dictionary of hits into one with the shared tracker, which had the same weights and attacks."""
    tracker = SharedTracker(strokes.tracker.layers, strokes.tracker.attacks)
    return replace(strokes, settings=replace(strokes.settings, tracker="shared"), tracker=tracker)
