"""Wall times as text."""

from datetime import datetime


def timestamp(wall: float, precision: str = "milliseconds") -> str:
    """Format a wall time as ISO 8601 in local time, with its offset from UTC."""
    return datetime.fromtimestamp(wall).astimezone().isoformat(timespec=precision)
