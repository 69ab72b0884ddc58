"""Commands from OSC, MIDI, the page and the teacher, and what they change."""
