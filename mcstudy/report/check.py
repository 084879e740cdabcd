"""Do a study's rates agree with those that the paper printed?"""

import math
from dataclasses import dataclass

import numpy as np

from mcstudy import paper
from mcstudy.report.tables import Table

FALSE_ALARM = 0.01  # at most this share of correct studies fail, however many cells they have
_ROUNDING = 0.005


@dataclass(frozen=True)
class Comparison:
    compared: int
    disagreements: list[str]

    def __str__(self) -> str:
        allowance = "allowing for both runs' sampling error and the paper's rounding"
        if not self.disagreements:
            return f"All {self.compared} rates that the paper has agree with it, {allowance}."
        share = f"{len(self.disagreements)} of {self.compared}"
        head = f"{share} rates disagree with the paper, {allowance}:"
        return "\n".join([head, *self.disagreements])


def compare(tables: list[Table]) -> Comparison:
    """Fisher's exact test for each cell that the paper has, with Bonferroni's correction."""
    tests = []
    for table in tables:
        rows = table.rows[table.rows["printed"].notna() & (table.rows["count"] > 0)]
        for row in rows.to_dict("records"):
            theirs = paper.printed_denominator(table.number, row["n"], row["lam"])
            p = p_value(round(row["estimate"] * row["count"]), row["count"], row["printed"], theirs)
            text = (
                f"  Table {table.number} ({row['method']}), n = {row['n']}, λ = {row['lam']:g}: "
                f"{row['estimate']:.4f} against {row['printed']:.2f} (p = {p:.1g})"
            )
            tests.append((p, text))
    return Comparison(len(tests), [text for p, text in tests if p < FALSE_ALARM / len(tests)])


def p_value(hits: int, count: int, printed: float, theirs: int) -> float:
    """Test against the count nearest to ours among those that round to the printed rate."""
    from scipy.special import gammaln, softmax

    low = math.ceil((printed - _ROUNDING) * theirs - 1e-9)
    high = min(math.floor((printed + _ROUNDING) * theirs + 1e-9), theirs)
    nearest = min(max(round(hits / count * theirs), low), high)
    # The hypergeometric law of their count, written out: scipy.stats takes a second to import.
    total = hits + nearest
    k = np.arange(max(total - count, 0), min(total, theirs) + 1)
    law = softmax(-gammaln(np.array([k, theirs - k, total - k, count - total + k]) + 1).sum(axis=0))
    return min(2 * float(min(law[k <= nearest].sum(), law[k >= nearest].sum())), 1.0)
