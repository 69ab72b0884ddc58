"""Notices what is wrong with an installation. An alarm is a fault that has lasted, and it begins and ends."""
