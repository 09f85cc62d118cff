"""Arguments that several commands take."""

import argparse
from collections.abc import Collection


def add_small(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--small", action="store_true", help="only try the command out: its figures mean nothing"
    )


def add_names(parser: argparse.ArgumentParser, known: Collection[str]) -> None:
    """Any number of the known names. Python 3.11's `choices` would refuse none at all."""

    def name(word: str) -> str:
        if word not in known:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(known)}, not {word}")
        return word

    parser.add_argument(
        "names", nargs="*", type=name, metavar="name", help=f"{', '.join(known)}; by default, all"
    )
