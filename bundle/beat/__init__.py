"""The rhythmic patterns that the beat is followed with."""
