"""Off-line work: examples to templates, then rehearsal to a tracker. Audio here is at the analysis rate."""
