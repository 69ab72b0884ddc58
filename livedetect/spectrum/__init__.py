"""Samples to frames. A frame holds band magnitudes, scaled so that its length is the RMS level of the sound."""
