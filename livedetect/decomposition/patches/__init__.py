"""The second decomposition of a user's own kit, which explains several frames at once by patches of its examples.

Each takes a fixed number of multiplicative updates. The trackers' stored weights depend on every number here.
"""
