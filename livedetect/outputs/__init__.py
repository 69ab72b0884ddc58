"""Where messages go, one file for each protocol. Each output is called from one thread of its own."""
