"""What the name of a column suggests that it holds.

A name never decides how a column is read. It only leads to a note, or to a refusal that names the
option which decides. The patterns are searched for in the `words` of a name.
"""

import re

from mcstudy.reading.table import DataTable

CENSORING = re.compile(r"censor|\bcens?\b|non ?detect|\bdetect(ed|s| flag)?$|suspen[ds]|\bf or s")
FAILURE = re.compile(r"fail|dead|died|death|run ?out|surviv")
FLAG = re.compile(
    r"event|status|state\b|flag|qual|remark|delta|observed|indicator|detect|outcome"
    r"|\b(cd|code|sym|symbol|tag|c|nd|bdl)$"
)
DETECTION = re.compile(r"detect|censor|qual(if|s?\b)|flag|remark")
DETECTED = re.compile(r"detect|\b(nd|bdl|below)\b")
LIMIT = re.compile(
    r"^(?!.*\b(confidence|control|spec\w*|speed|credit|permit|legal|action)\b)"
    r".*(limit|\b(l?lo[dqr]|[mei]?[dqr]l|pql|(report\w*|detect\w*|quanti\w*) level)\b|grenze)"
)
COUNT = re.compile(
    r"^(?!.*\b(risk|cens\w*|susp\w*|days?|months?|years?)\b)"
    r"((n|no|nr|num|number|#)( .*)?|f|units|nobs|events|failures|failed|deaths|cases"
    r"|.*\b(counts?|freq|frequency|qty|quantity)\b.*)$"
)
SAMPLING_WEIGHT = re.compile(
    r"^(?!.*\b(k?g|mg|lbs?|oz|body|birth|dry|wet|net|gross)\b)"
    r".*(weights?\b|wg?h?ts?\d*\b|^wt|^pw$|expansion factor)"
)
ENTRY = re.compile(r"\b(entry|enter(ed)?|enrol\w*|tl)\b|trunc")
START = re.compile(
    r"^(t ?)?(start|begin)( (age|time))?$|^(age|time)( at)? (start|in)$|^t(ime)? ?0$"
)
GROUP = re.compile(
    r"\b(site|station|gau?ge|well|location|batch|lot|group|param|analyte|characteristic"
    r"|constituent|sample fraction)|^id$"
)
UNIT = re.compile(r"\b(units?|uom|einheit)\b")


def words(name: str) -> str:
    """Put a name into lower case with single spaces, so that "LeadCen" is "lead cen"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=Cen)|\(.*=.*", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


_FLAG_OF = re.compile(r"d (.+)|(.+) cen(?:s|sored)?|censored (.+)")
_DETAIL = r"(?:l?lo[dqr]|m?[dqr]l|(?:detection |reporting )?limit|flag|qual\w*|remark)"
_DETAIL_OF = re.compile(rf"(.+?) {_DETAIL}|{_DETAIL} (.+)")


class ColumnNames:
    """The names of a table's columns as words, and the columns that they are named after."""

    def __init__(self, table: DataTable) -> None:
        self.words = [words(name) for name in table.names]
        self._position = {name: at for at, name in reversed(list(enumerate(self.words)))}

    def flagged_column(self, at: int) -> int | None:
        """Return the column that a flag is named after, as D_lead and LeadCen are after lead."""
        return self._named_in(_FLAG_OF, at)

    def belongs_elsewhere(self, at: int, values: list[int]) -> bool:
        """Whether a flag or a limit, such as zinc_DL, is named after other values than these."""
        owners = self._named_in(_FLAG_OF, at), self._named_in(_DETAIL_OF, at)
        return any(owner is not None and owner not in values for owner in owners)

    def _named_in(self, pattern: re.Pattern[str], at: int) -> int | None:
        match = pattern.fullmatch(self.words[at])
        return self._position.get(match[match.lastindex or 0]) if match else None
