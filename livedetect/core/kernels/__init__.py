"""What numba code shares."""
