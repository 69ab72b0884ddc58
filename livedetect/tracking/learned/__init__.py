"""The learned tracker: a network that was trained for one dictionary reads every frame.

It says for each label how long ago it began, whether it is present, and how loud it will get. All notes share one
network. Some designs have a memory, a recurrent layer that hears the whole stream. That of `drums` reads the spectrum
in eleven stretches, all with the same small network, so that what it learns of one drum holds for one tuned otherwise.
"""
