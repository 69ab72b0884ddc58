"""Sources of audio, one file for each. They run in the capture process, where a driver can hang or crash alone."""
