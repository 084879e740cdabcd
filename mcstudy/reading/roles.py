"""The parts that the columns of a table play in a sample."""

from dataclasses import dataclass
from typing import NamedTuple

BELOW, ABOVE = -1, 1


class Flag(NamedTuple):
    """A column that marks censored values."""

    side: int  # where the true value lies: BELOW or ABOVE the recorded one
    column: int
    marks: set[str]  # the cells that mark a value


@dataclass
class Roles:
    """The positions of the columns that are used, and of those that must be left alone."""

    values: list[int]  # one column, the two ends of intervals, or several columns to pool
    by: list[int]
    count: int | None
    limit: int | None
    flags: list[Flag]
    ignored: set[int]  # those given to --ignore, and indexes

    @property
    def taken(self) -> set[int]:
        """All the columns that have a role, or are ignored."""
        single = {at for at in (self.count, self.limit) if at is not None}
        flags = {flag.column for flag in self.flags}
        return {*self.values, *self.by, *single, *flags, *self.ignored}
