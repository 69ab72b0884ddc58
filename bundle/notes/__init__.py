"""Builds `piano` and `instruments`."""
