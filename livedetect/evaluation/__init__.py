"""Comparing events with the truth, in figures and in pictures."""
