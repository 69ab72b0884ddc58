"""Finds, reads and cuts the user's files into examples."""
