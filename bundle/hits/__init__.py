"""Builds hits.npz, the networks that find strokes and compare them with examples."""
