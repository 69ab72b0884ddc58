"""Chooses the command, and turns failures into exit codes."""

import argparse
import io
import os
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from livedetect.cli import (
    app,
    demo,
    detect,
    devices,
    discover,
    edit,
    evaluate,
    info,
    learn,
    patch,
    plot,
    report,
    run,
    separate,
    teach,
)
from livedetect.core.errors import UserError, WorkerFailed
from livedetect.inputs.address import shown

COMMANDS = (
    *(app, learn, teach, run, patch, detect, separate, report),
    *(demo, devices, info, evaluate, plot, discover, edit),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = " ".join(map(shown, message.split(" ")))  # it may repeat an address, with its password
        raise UserError(f"{message}. See '{self.prog} --help'.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:  # type: ignore[override]
        from importlib.metadata import version

        print("livedetect", version("livedetect"))
        parser.exit()


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="livedetect",
        description="Hears which of several overlapping sounds are present, live, and sends them over OSC.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    parsers = {}
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        parsers[name] = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        parsers[name].set_defaults(command=module.main)
        module.add_arguments(parsers[name])
    if not arguments:
        return parsers["app"].parse_args([])
    if arguments[0] in parsers:
        return parsers[arguments[0]].parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    code = _run(arguments)
    if any(thread.name == "compiling" for thread in threading.enumerate()):
        sys.stderr.flush()
        os._exit(code)  # the daemon was stopped in mid-compile, and LLVM may crash if it is torn down under that
    return code


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C while a kernel hands back its result reaches us as the cause of a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


def _run(arguments: Sequence[str] | None) -> int:
    # Our own threads do the sharing out; BLAS's would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = _parse(sys.argv[1:] if arguments is None else arguments)
        code = options.command(options)
        sys.stdout.flush()
    except (UserError, WorkerFailed) as error:
        print(f"livedetect: {error}", file=sys.stderr)
        return 2 if isinstance(error, UserError) else 1
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        print("livedetect: interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `livedetect detect ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return code or 0
