"""Find what a study's folder holds, by reading and checking its parts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcstudy.study.config import Cell
from mcstudy.study.measures import tallies
from mcstudy.study.measures.contract import Track
from mcstudy.study.store import parts
from mcstudy.study.store.parts import Part


@dataclass
class Holding:
    """A holding is everything that is stored for one cell."""

    ranges: dict[Track, list[tuple[int, int]]] = field(default_factory=dict)  # sorted, disjoint
    totals: dict[Track, dict[str, Any]] = field(default_factory=dict)
    rows: dict[str, list[Part]] = field(default_factory=dict)  # by method
    damaged: list[Part] = field(default_factory=list)

    def counts(self, method: str) -> tallies.Counts:
        return self.totals[Track("counts", method)]["counts"]

    def has(self, track: Track, replication: int) -> bool:
        """Tell whether the track is stored for this replication."""
        return any(start <= replication < stop for start, stop in self.ranges.get(track, ()))

    def claim(self, tracks: list[Track], part: Part) -> bool:
        """Note that `part` covers `tracks`, unless that would count a replication twice."""
        if any(part.start < self.ranges[t][-1][1] for t in tracks if t in self.ranges):
            return False
        for track in tracks:
            ranges = self.ranges.setdefault(track, [])
            if ranges and ranges[-1][1] == part.start:
                ranges[-1] = ranges[-1][0], part.stop
            else:
                ranges.append((part.start, part.stop))
        return True


class Inventory:
    """An inventory lists a folder's parts once, and reads them by cell to keep memory flat."""

    def __init__(self, folder: Path, methods: Iterable[str]) -> None:
        self._rows = parts.listing(folder, parts.ROWS)
        self._tallies = parts.listing(folder, parts.TALLIES)
        self._methods = {parts.label_of(name): name for name in methods}
        self.cells = sorted({*self._rows, *self._tallies})

    def holding(self, cell: Cell, *, check_rows: bool) -> Holding:
        holding = Holding()
        for part in self._tallies.get(cell, ()):
            content = totals_in(part)
            if not (content and holding.claim(list(content), part)):
                holding.damaged.append(part)
                continue
            for track, values in content.items():
                tallies.add_to(holding.totals.setdefault(track, {}), values)
        for part in self._rows.get(cell, ()):
            if (method := self._methods.get(part.label)) is None:
                continue
            is_intact = not check_rows or bool(part.read())
            if is_intact and holding.claim([Track("rows", method)], part):
                holding.rows.setdefault(method, []).append(part)
            else:
                holding.damaged.append(part)
        return holding


def totals_in(part: Part) -> dict[Track, tallies.Totals]:
    """Read a part of tallies by track. A damaged one holds none."""
    data = part.read()
    return {Track(*key): total for key, total in tallies.decode(data)} if data else {}
