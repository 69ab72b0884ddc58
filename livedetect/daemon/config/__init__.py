"""What the daemon is told to do, and what each stream listens with."""
