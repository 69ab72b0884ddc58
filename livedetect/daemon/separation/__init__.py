"""`run --separate`: each label's sound on a JACK port of its own."""
