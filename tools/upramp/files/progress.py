"""What a user sees while waiting."""

import sys

import click
from tqdm import tqdm


def progress_bar(title: str, total: int, unit: str, *, show: bool) -> tqdm:
    """It shows only on a terminal."""
    return tqdm(desc=title, total=total, unit=unit, leave=False, disable=None if show else True)


def announce_wait(text: str) -> None:
    """Tells a Python caller at once, wherever stderr leads: a notebook is no terminal.

    A command has its progress bars instead, which leave nothing behind, so that a refusal stays one line.
    """
    context = click.get_current_context(silent=True)
    if sys.stderr and not (context and context.find_root().info_name == "upramp"):
        tqdm.write(f"upramp: {text}", sys.stderr)
        sys.stderr.flush()
