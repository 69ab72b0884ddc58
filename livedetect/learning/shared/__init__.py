"""Fits the shared tracker to the user's examples."""
