"""Flags that several commands share."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from livedetect.core.errors import UserError

if TYPE_CHECKING:
    from livedetect.core.settings import Settings
    from livedetect.dictionary import Dictionary

DICTIONARY_HELP = "a .ldict file, or piano, drums, office, instruments or common"


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting; 'livedetect info KIT' lists them",
    )


def add_api(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--api", metavar="NAME", help="the sound card's host API, such as asio or wasapi (default: the quickest)"
    )


def add_live_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait", metavar="MS", help="about how long after a sound starts the decision falls: longer is surer"
    )
    parser.add_argument(
        "--channel",
        type=counting,
        metavar="N",
        help="the channel to hear, from 1 (default: a device's first, a file's mix)",
    )
    parser.add_argument(
        "--reference",
        type=channel_list,
        metavar="N[,N]",
        help="channels that carry what is sent to the loudspeakers, whose sound is then taken out",
    )
    parser.add_argument(
        "--bleed",
        type=channel_list,
        metavar="N[,N]",
        help="channels that are other players' microphones, whose sounds then set nothing off",
    )
    add_set(parser)


def add_columns(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--columns",
        default="",
        metavar="LIST",
        help="a table's columns, where they are unclear: onset,-,duration,label, or by its header label=Species",
    )


def add_no_examples(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-examples", action="store_true", help="leave the recordings out, for sharing: they may hold a voice"
    )


def counting(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def channel_list(text: str) -> tuple[int, ...]:
    return tuple(counting(word.strip()) for word in text.split(","))


def changes(options: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that --set and --wait give."""
    values = {}
    for item in options.set:
        key, equals, value = item.partition("=")
        if not equals:
            raise UserError(f"--set takes KEY=VALUE, such as sensitivity=0.6, not '{item}'.")
        values[key.strip()] = value
    if getattr(options, "wait", None) is not None:
        values["wait_ms"] = options.wait
    return values


def tuned_dictionary(options: argparse.Namespace) -> tuple["Dictionary", "Settings"]:
    from livedetect.dictionary import Dictionary
    from livedetect.engine.engine import check_labels_known
    from livedetect.engine.remarks import wait_remark

    dictionary = Dictionary.load(options.dictionary)
    settings = dictionary.tuned(changes(options))
    check_labels_known(settings, dictionary.labels)
    if remark := wait_remark(dictionary, settings):
        print(remark, file=sys.stderr)
    return dictionary, settings
