"""The table of header keywords in docs/using/input-files.md."""

from itertools import groupby

from upramp.cube.conventions import CONVENTIONS, USUAL, Convention


def manual_table() -> str:
    lines = ["| meaning | keywords, and who writes them |", "|---|---|"]
    for meaning, conventions in groupby(CONVENTIONS, lambda convention: convention.meaning):
        lines.append(f"| {meaning.value} | {' '.join(map(_described, conventions))} |")
    return "\n".join(lines)


def _described(convention: Convention) -> str:
    quoted = ", ".join(f"`{keyword}`" for keyword in convention.keywords.split(", "))
    source = "" if convention.source == USUAL else f" ({convention.source})"
    return f"{quoted}{source}. {convention.note}".strip()
