"""The flag of the commands that read label tables."""

import argparse


def add_columns(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--columns",
        default="",
        metavar="LIST",
        help="a table's columns, where they are unclear: onset,-,duration,label, or by its header label=Species",
    )
