"""The shared tracker of earlier releases, which decides by matching alone. It is frozen: only stored files have it."""
