"""Finds the recurring sounds in audio that has no labels."""
