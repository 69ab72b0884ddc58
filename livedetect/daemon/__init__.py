"""The daemon: a capture process, a worker thread, a thread for each output, and one supervisor."""
