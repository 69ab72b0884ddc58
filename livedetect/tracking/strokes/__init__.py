"""The strokes tracker, for struck sounds that overlap: each label is decided on its own, in every frame.

It builds on the shared tracker's examples and comparisons. Dictionaries carry its weights, and those depend on every
number in both folders.
"""
