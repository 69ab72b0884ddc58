"""YAML with every scalar left as text, so that labels such as `no`, `on` and `808` stay labels."""

from pathlib import Path
from typing import Any

import yaml

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_YAML_BYTES, MOST_YAML_DEPTH
from livedetect.core.text import read_text

MOST_VALUES = 100_000  # aliases can multiply a small file
_BLANKS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None})  # from text pasted out of a web page


def read_yaml(path: Path) -> dict[str, Any]:
    text = "\n".join(line.rstrip() for line in read_text(path, MOST_YAML_BYTES).translate(_BLANKS).split("\n"))
    try:
        _check_depth(text, path)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise UserError(
            f"{path}{where} is not valid YAML: {problem}. Write 'key: value', and indent with spaces."
        ) from None
    content = None if root is None else _Builder(path).build(root, 0)
    if not content:
        return {}
    if not isinstance(content, dict):
        raise UserError(f"{path} must hold lines of the form 'key: value'.")
    return content


def _too_deep(path: Path) -> UserError:
    return UserError(
        f"{path} passes the limit of {MOST_YAML_DEPTH} levels or {MOST_VALUES} values. Is it the right file?"
    )


def _check_depth(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > MOST_YAML_DEPTH:
            raise _too_deep(path)


class _Builder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self._values += 1
        if depth > MOST_YAML_DEPTH or self._values > MOST_VALUES:
            raise _too_deep(self._path)
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in mapping:
                raise UserError(
                    f"{self._path}, line {key.start_mark.line + 1}: this key is repeated, or is not plain text. "
                    "Keep one."
                )
            mapping[key.value] = self.build(value, depth + 1)
        merged = mapping.pop("<<") if isinstance(mapping.get("<<"), dict) else {}
        return merged | mapping


def plain_keys(mapping: dict[str, Any]) -> dict[str, Any]:
    """Put keys in lower case, with underscores for hyphens and spaces. A label after a dot keeps its spelling."""
    result = {}
    for key, value in mapping.items():
        name, dot, label = key.strip().partition(".")
        plain = name.lower().replace("-", "_").replace(" ", "_") + dot + label
        if plain in result:
            raise UserError(f"The key '{plain}' is given twice. Keep one.")
        result[plain] = value
    return result
