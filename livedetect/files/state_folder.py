"""Where the daemon keeps the files that the user has not named."""

import os
from pathlib import Path


def state_folder() -> Path:
    """Return `taught`, in the folder that systemd gives a service, or else in the present one."""
    return Path(os.environ.get("STATE_DIRECTORY", "").split(os.pathsep)[0], "taught").absolute()


def alarms_folder() -> Path:
    return state_folder() / ".alarms"
