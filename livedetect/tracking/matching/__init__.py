"""Matching finds onsets, and compares what follows each with the user's examples. It knows no labels.

The strokes tracker and the retired shared tracker decide on what it finds. Dictionaries carry its weights, and those
depend on every number in this folder.
"""
