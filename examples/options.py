"""The command line that the examples share."""

import argparse
from pathlib import Path
from typing import Any


def parse(script: str, description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--small", action="store_true", help="a quick run on less data")
    parser.add_argument("--output", type=Path, default=Path(f"{Path(script).stem}.png"))
    return parser.parse_args()


def save(figure: Any, arguments: argparse.Namespace) -> None:
    figure.savefig(arguments.output, dpi=110)
    print(f"Saved {arguments.output}")
