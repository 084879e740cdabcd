"""Tables as text, Markdown, LaTeX and CSV. Users' names stay text in each."""

import csv
import io
import itertools
import math
import re
import textwrap
from collections.abc import Callable, Iterator

from mcstudy.report.overview import Overview
from mcstudy.report.tables import Table
from mcstudy.text import aligned, csv_safe, printable

COLUMNS = 9  # as in the paper; a wider table continues below
_LATEX_ROWS = 36  # a tabular cannot break across pages
_LATEX_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"

_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "λ": r"$\lambda$",
    "μ": r"$\mu$",
    "σ": r"$\sigma$",
}

Grid = tuple[list[str], list[list[list[str]]]]


def _panels(table: Table) -> Iterator[Grid]:
    lams = table.lams
    for start in range(0, len(lams), COLUMNS):
        yield table.grid(lams[start : start + COLUMNS])


def _labels(heading: list[str]) -> int:
    return heading.index("λ") + 1


def _text(name: str, tables: list[Table]) -> str:
    blocks = []
    for table in tables:
        head = f"{table.title}\n{textwrap.fill(table.note, 90)}\n\n"
        bodies = [
            aligned([heading, *itertools.chain(*groups)], _labels(heading), rule=True)
            for heading, groups in _panels(table)
        ]
        blocks.append(head + "\n\n".join(bodies))
    return printable("\n\n".join(blocks)) + "\n"


def overview_text(overview: Overview) -> str:
    blocks = []
    for title, note, lines in overview.blocks:
        rows = [[label, *texts] for _, label, texts in lines]
        body = aligned([["", *overview.methods], *rows], labels=1, rule=True)
        blocks.append(f"{title}\n{textwrap.fill(note, 90)}\n\n{body}\n")
    return printable("\n".join(blocks))


def _markdown(name: str, tables: list[Table]) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$#!])", r"\\\1", printable(text))

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    blocks = []
    for table in tables:
        heading, groups = table.grid(table.lams)
        rule = "|" + ":--|" * _labels(heading) + "--:|" * len(table.lams)
        body = "\n".join([line(heading), rule, *(line(row) for group in groups for row in group)])
        blocks.append(f"### {escape(table.title)}\n\n{escape(table.note)}\n\n{body}\n")
    return "\n".join(blocks)


def _latex(name: str, tables: list[Table]) -> str:
    def escape(text: str) -> str:
        # pdfLaTeX stops at a character that its fonts lack, so those appear as their code.
        text = printable(text).replace("\n", " ")
        return "".join(_LATEX.get(c, c if c.isascii() else f"(U+{ord(c):04X})") for c in text)

    def line(cells: list[str]) -> str:
        return " & ".join(re.sub(r"^-(?=\d)", "$-$", escape(cell)) for cell in cells) + r" \\"

    out = [
        r"\documentclass{article}",
        r"\usepackage[margin=15mm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
    ]
    out += [r"\begin{document}", rf"\section*{{{escape(name)}}}"]
    for table in tables:
        for heading, groups in _panels(table):
            size = _LATEX_ROWS // max(map(len, groups))
            columns = "l" * _labels(heading) + "r" * (len(heading) - _labels(heading))
            for start in range(0, len(groups), size):
                out += ["", r"\noindent\begin{minipage}{\textwidth}\centering"]
                out += [rf"\textbf{{{escape(table.title)}}}\par\footnotesize"]
                out += [rf"{escape(table.note)}\par\medskip", _LATEX_SHRINK]
                out += [rf"\begin{{tabular}}{{{columns}}}"]
                out += [r"\toprule", line(heading)]
                for group in groups[start : start + size]:
                    out += [r"\midrule", *map(line, group)]
                out += [r"\bottomrule", r"\end{tabular}}", r"\end{minipage}\par\bigskip"]
    return "\n".join([*out, "", r"\end{document}", ""])


def _csv(name: str, tables: list[Table]) -> str:
    lams = sorted({lam for table in tables for lam in table.lams})
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    factors = tables[0].factors if tables else ()
    writer.writerow(["table", "measure", "method", "n", *factors, "statistic", *lams, "note"])
    for table in tables:
        note = printable(table.basis)
        for cell, method, lines in table.numbers(lams):
            safe = printable(csv_safe(method))
            for statistic, values in lines.items():
                kind = int if statistic == "count" else float
                cells = ["" if math.isnan(value) else kind(value) for value in values]
                writer.writerow([table.number, table.measure, safe, *cell, statistic, *cells, note])
    return out.getvalue()


# Each takes the study's name and its tables.
FORMATS: dict[str, Callable[[str, list[Table]], str]] = {
    "text": _text,
    "markdown": _markdown,
    "latex": _latex,
    "csv": _csv,
}
