"""Cuts the attacks that a matching tracker compares with out of the user's examples."""
