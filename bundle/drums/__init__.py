"""Builds `drums`."""
