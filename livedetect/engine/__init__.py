"""The three stages in a row, free of threads and I/O."""
