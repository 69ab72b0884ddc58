"""Builds strokes.npz, the strokes tracker's network."""
