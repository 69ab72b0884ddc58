"""Everyday sounds: how much of what is heard does each label explain, against talk, the room and anything else?

In every step, `matching` compares the latest spectra with all takes, `decomposition` explains them by the best matches,
`cues` sums that up for each label, and `decisions` has a shipped network read it. `room` follows what is always there.
"""
