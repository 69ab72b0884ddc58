"""The strokes tracker, for struck sounds that overlap: each label is decided on its own, in every frame.

It builds on the comparisons of `tracking.matching`. Dictionaries carry its weights, and those depend on every
number in both folders.
"""
