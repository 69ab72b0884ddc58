"""The shared tracker, which knows no labels: it finds onsets, and compares what follows each with the user's examples.

Dictionaries carry its weights, and those depend on every number in this folder.
"""
