"""Open the page, where you choose a microphone, sounds and where they go. This is what `livedetect` alone does."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--home", type=Path, metavar="FOLDER", help="keep kits and choices here (default: livedetect, in your Music)"
    )
    parser.add_argument("--web", default="", metavar="PORT", help="the page's port, if it is free (default: 8080)")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def main(options: argparse.Namespace) -> None:
    from livedetect.daemon.app.home import Home, usual_folder
    from livedetect.daemon.app.start import run_app

    run_app(Home(options.home or usual_folder()), options.web, opens_browser=not options.no_browser)
