"""Learns templates from the material."""
