"""What a study's folder holds, found by reading and checking its parts."""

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
    """What is stored for one cell."""

    ranges: dict[Track, list[tuple[int, int]]] = field(default_factory=dict)  # sorted, disjoint
    totals: dict[Track, dict[str, Any]] = field(default_factory=dict)
    rows: dict[str, list[Part]] = field(default_factory=dict)  # by method
    damaged: list[Part] = field(default_factory=list)

    def counts(self, method: str) -> tallies.Counts:
        return self.totals[Track("counts", method)]["counts"]

    def claim(self, tracks: list[Track], part: Part) -> bool:
        """Note that `part` covers `tracks`, unless that would count a replication twice."""
        if any(part.start < self.ranges[t][-1][1] for t in tracks if t in self.ranges):
            return False
        for track in tracks:
            ranges = self.ranges.setdefault(track, [])
            start = ranges.pop()[0] if ranges and ranges[-1][1] == part.start else part.start
            ranges.append((start, part.stop))
        return True


class Inventory:
    """The parts of a folder at one moment. Cells are read one at a time, to keep memory flat."""

    def __init__(self, folder: Path, methods: Iterable[str]) -> None:
        self._rows = parts.listing(folder, parts.ROWS)
        self._tallies = parts.listing(folder, parts.TALLIES)
        self._methods = {parts.label_of(name): name for name in methods}
        self.cells = sorted({*self._rows, *self._tallies})

    def holding(self, cell: Cell, *, check_rows: bool) -> Holding:
        holding = Holding()
        for part in self._tallies.get(cell, ()):
            data = part.read()
            content = {Track(*key): total for key, total in tallies.decode(data)} if data else {}
            if not (content and holding.claim(list(content), part)):
                holding.damaged.append(part)
                continue
            for track, values in content.items():
                tallies.add_to(holding.totals.setdefault(track, {}), values)
        for part in self._rows.get(cell, ()):
            if (method := self._methods.get(part.label)) is None:
                continue
            if (check_rows and not part.read()) or not holding.claim([Track("rows", method)], part):
                holding.damaged.append(part)
            else:
                holding.rows.setdefault(method, []).append(part)
        return holding
