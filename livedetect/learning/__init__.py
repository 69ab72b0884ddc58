"""Learns templates from examples, and then a tracker by rehearsal. Audio here is at the analysis rate."""
