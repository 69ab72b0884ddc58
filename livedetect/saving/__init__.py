"""What the daemon keeps from one start to the next."""
