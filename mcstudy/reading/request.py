"""The options of one reading, and the notes and refusals that it gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mcstudy.errors import InputError
from mcstudy.reading.cells import name_key


@dataclass
class Request:
    """One call of the reader."""

    source: str
    column: str | None = None
    decimal: str | None = None
    header: bool | None = None
    unit: str = "line"
    commas_likely: bool = False  # the rest of the file points to a locale with decimal commas
    notes: list[str] = field(default_factory=list)

    @property
    def wants_all(self) -> bool:
        return self.column is not None and name_key(self.column) == "all"

    def refusal(self, problem: str, line: int | None = None) -> InputError:
        place = self.source if line is None else f"{self.source}, {self.unit} {line}"
        return InputError(f"{place}: {problem}")

    def note_passed_over(self, what: str, lines: Sequence[int]) -> None:
        if lines:
            plural = "s" if len(lines) > 1 else ""
            self.notes.append(f"Passed over {what} on {self.unit}{plural} {listing(lines)}.")


def quoted(text: str) -> str:
    """Quote a cell for a message, cut short if it is long."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, with a count in place of a long tail."""
    items = list(items)
    tail = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + tail
