"""What every part speaks of: events, labels, errors, limits and settings, and the means to compile kernels."""
