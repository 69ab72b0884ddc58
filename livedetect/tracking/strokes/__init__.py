"""The strokes tracker, for struck sounds that overlap: each label is decided on its own, in every frame.

1. A network of `tracking.matching` finds moments at which anything may have begun.
2. A second one there compares the sound since then with the start of each example, and of the background.
3. The last 48 ms are decomposed onto those starts, placed at every moment in that time.
4. A third network reads both results for each label. Its evidence adds up from frame to frame until it is enough.

It follows a moved microphone by taking off what its surest strokes have in common against their examples. Without
`--quick`, `learn` also trains a small network on sums of the user's strokes, such as pairs and flams, which is kept
only if it does better on strokes that it has not heard. The stream's own decomposition only gives the activations and
the levels, and says when a hit has died away.

Dictionaries carry its weights, and those depend on every number in both folders.
"""
