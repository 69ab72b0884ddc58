"""Learning for the everyday tracker, which has nothing to train."""
