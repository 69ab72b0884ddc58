"""The learned tracker: a network that was trained for one dictionary reads every frame."""
