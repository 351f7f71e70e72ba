"""The scripts' command line."""

import argparse
from collections.abc import Callable, Sequence

from threadpoolctl import threadpool_limits

# A part prints its tables. Its argument says whether to write them into the manual too.
Part = Callable[[bool], None]


def make_parser(description: str | None) -> argparse.ArgumentParser:
    # `harness.size` looks for --quick by its full name, so it cannot be abbreviated.
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument(
        "--quick", action="store_true", help="run on tiny problems, whose figures mean nothing"
    )
    return parser


def main(description: str | None, parts: Sequence[Part], only_prints: bool = False) -> None:
    """Run the parts named on the command line, or all, on one thread."""
    by_name = {part.__name__: part for part in parts}
    parser = make_parser(description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(by_name)} (default: all)")
    parser.set_defaults(write=False)
    if not only_prints:
        parser.add_argument("--write", action="store_true", help="update the manual")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(by_name):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    if arguments.quick and arguments.write:
        parser.error("the figures of a --quick run must not go into the manual: drop --write")
    with threadpool_limits(1):
        for name in arguments.parts or by_name:
            by_name[name](arguments.write)
