"""Fits the strokes tracker to the user's examples."""
