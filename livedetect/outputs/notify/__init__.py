"""Tells people of alarms, and an outside service that this computer is alive. Their addresses are secrets."""
