"""Named sets of settings."""

from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.settings.values import Settings
from livedetect.core.settings.yaml_text import plain_keys, read_yaml

_IN_WHEEL = Path(__file__).parents[2] / "bundled" / "presets"
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "presets"
PLAYING_PRESETS = ("drums", "piano", "pitched", "scene")


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def load_preset(name_or_path: str) -> Settings:
    path = Path(name_or_path).expanduser()
    if not path.is_file():
        if name_or_path not in preset_names():
            raise UserError(
                f"There is no preset '{name_or_path}'. Name a YAML file, or one of {', '.join(PLAYING_PRESETS)}. "
                "'livedetect info --all' lists those for research."
            )
        path = FOLDER / f"{name_or_path}.yaml"
    values = read_yaml(path)
    try:
        return Settings().changed(plain_keys(values))
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
