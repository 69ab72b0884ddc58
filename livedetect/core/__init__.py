"""What every part speaks of: events, labels, errors and limits."""
