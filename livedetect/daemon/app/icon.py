"""Puts a file on the desktop that starts the app with a double click."""

import re
import shlex
import sys
from pathlib import Path

import platformdirs

from livedetect.files.atomic import make_folder, replacing
from livedetect.web.serving import PAGE


def _desktop_entry_word(word: str) -> str:
    """Quote a word for an Exec line, whose backslashes are read twice."""
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", word)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'


def launcher(command: list[str], platform: str) -> tuple[str, str]:
    """Return the name and the text of a file that runs a command."""
    if platform == "win32":
        line = " ".join('"' + word.replace("%", "%%") + '"' for word in command)
        return "livedetect.cmd", f"@chcp 65001 >nul\r\n@{line}\r\n"
    if platform == "darwin":  # it runs in Terminal, which has the permission to use the microphone
        return "livedetect.command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    lines = (
        "[Desktop Entry]",
        "Type=Application",
        "Name=livedetect",
        f"Exec={' '.join(map(_desktop_entry_word, command))}",
        f"Icon={PAGE['icon.svg']}",
    )
    return "livedetect.desktop", "\n".join(lines) + "\n"


def put_on_desktop(home: Path) -> Path:
    name, text = launcher([sys.executable, "-P", "-m", "livedetect", "app", "--home", str(home)], sys.platform)
    path = make_folder(platformdirs.user_desktop_path()) / name
    with replacing(path) as file:
        file.write(text.encode())
    path.chmod(0o755)
    return path
