"""The web page, and /health and /metrics. It all runs in a process of its own."""
