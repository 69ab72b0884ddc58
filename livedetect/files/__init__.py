"""Audio, label tables, MIDI and YAML, as people really have them."""
