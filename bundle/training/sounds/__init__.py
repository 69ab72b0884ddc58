"""Recorded, rendered and made-up sounds, and scenes of them, that more than one model learns from."""
