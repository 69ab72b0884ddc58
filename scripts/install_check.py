"""Stops `pip install` with advice on a 32-bit Python, where it would otherwise spend hours failing to build numba."""

import os
import sys

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ADVICE = (
    "livedetect needs a 64-bit Python, because numba has no 32-bit packages. On a Raspberry Pi 3 or later, install "
    "the 64-bit Raspberry Pi OS; elsewhere, a 64-bit Python. With a numba of your own, set LIVEDETECT_32_BIT=1."
)


class InstallCheck(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if sys.maxsize < 2**32 and not os.environ.get("LIVEDETECT_32_BIT"):
            sys.exit(ADVICE)
