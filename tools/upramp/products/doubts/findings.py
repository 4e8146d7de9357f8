"""Runs the checks on each exposure, and says each thing once."""

import logging
from collections.abc import Callable

from .alternation import odd_and_even
from .evidence import Evidence
from .references import jumped_references, lit_border, lost_references, unequal_references
from .steps import short_last_read, uneven_reads

log = logging.getLogger(__name__)

Check = Callable[[Evidence], str | None]

CHECKS: tuple[tuple[Check, ...], ...] = (
    (lit_border, lost_references, jumped_references),
    (unequal_references,),
    (odd_and_even,),
    (uneven_reads, short_last_read),
)
"""In each row, a fault may also set off the checks after its own, so only the first that finds one counts."""

_MOST_LISTED = 8


class Findings:
    def __init__(self, exposures: int, name: str = "") -> None:
        """`name` is the result's, if there may be several."""
        self._exposures, self._name = exposures, name
        self._found: dict[object, tuple[str, list[int]]] = {}

    def add(self, kind: object, exposure: int, notice: str | None) -> None:
        """Of each `kind`, the first notice stands for all."""
        if notice:
            self._found.setdefault(kind, (notice, []))[1].append(exposure)

    def examine(self, exposure: int, seen: Evidence) -> set[Check]:
        """Returns the checks that found something."""
        found = set()
        for row in CHECKS:
            for check in row:
                if notice := check(seen):
                    self.add(check, exposure, notice)
                    found.add(check)
                    break
        return found

    def warn(self) -> None:
        for notice, (first, *others) in self._found.values():
            where = [self._name] * bool(self._name)
            if self._exposures > 1:
                listed = ", ".join(map(str, others[:_MOST_LISTED])) + ", ..." * (len(others) > _MOST_LISTED)
                where.append(f"detector or exposure {first}" + f" (and likewise {listed})" * bool(others))
            log.warning(": ".join([*where, notice]))
