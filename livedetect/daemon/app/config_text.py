"""Changes single keys of a config file, and leaves its comments, its order and all other keys as they are."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_YAML_BYTES
from livedetect.core.settings.yaml_text import plain_keys, read_yaml
from livedetect.core.text import read_text
from livedetect.files.atomic import replacing

HEADING = "# The page keeps your choices here. You may edit it, and 'livedetect run --config' takes it too.\n"


def read_values(path: Path) -> dict[str, Any]:
    return plain_keys(read_yaml(path)) if path.exists() else {}


def write_values(path: Path, changes: Mapping[str, Any]) -> None:
    """Set these keys, or take out those that are None. A file that cannot be changed safely is left alone."""
    read_values(path)  # says what is wrong with a broken file
    exists = path.exists()
    before = read_text(path, MOST_YAML_BYTES) if exists else HEADING
    text = _changed(before, changes)
    if text is None:
        raise UserError(f"The page cannot change {path} without spoiling it. Write one 'key: value' on each line.")
    if exists and b"\r\n" in path.read_bytes():
        text = text.replace("\n", "\r\n")
    with replacing(path) as file:
        file.write(text.encode())


def _changed(text: str, changes: Mapping[str, Any]) -> str | None:
    """Return the changed text, or None if it would not say just what is meant."""
    with suppress(yaml.YAMLError):
        meant = _values_in(text)
        for key, value in changes.items():
            entry = "" if value is None else _entry(key, value)
            text = _with_entry(text, key, entry)
            meant.pop(key, None)
            meant |= _values_in(entry)
        if _values_in(text) == meant:
            return text
    return None


def _values_in(text: str) -> dict[str, Any]:
    return plain_keys(yaml.load(text, yaml.BaseLoader) or {})


def _entry(key: str, value: Any) -> str:
    style = None if isinstance(value, list) else False  # a list goes on the key's line
    return yaml.safe_dump({key: value}, default_flow_style=style, allow_unicode=True, width=math.inf).strip()


def _with_entry(text: str, key: str, entry: str) -> str:
    root = yaml.compose(text, yaml.BaseLoader)
    for key_node, value_node in root.value if isinstance(root, yaml.MappingNode) else ():
        if key in plain_keys({key_node.value: ""}):
            before = text[: key_node.start_mark.index]
            after = text[_end_of(value_node) :]
            return before + entry + after if entry else before + after.lstrip(" ").removeprefix("\n")
    if not entry:
        return text
    if text and not text.endswith("\n"):
        text += "\n"
    return f"{text}{entry}\n"


def _end_of(node: yaml.Node) -> int:
    """Return where a value ends. An indented list's or mapping's own mark lies after the comments that follow it."""
    if isinstance(node, yaml.SequenceNode) and not node.flow_style:
        return _end_of(node.value[-1])
    if isinstance(node, yaml.MappingNode) and not node.flow_style:
        return _end_of(node.value[-1][1])
    return node.end_mark.index
