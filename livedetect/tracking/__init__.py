"""Activations to events. Trackers count time in frames: frame t ends at time t + 1."""
