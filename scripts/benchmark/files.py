"""Reading a million values."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xlwt

from mcstudy.reading.reader import read_file
from scripts.benchmark.measuring import Lines, best_time

SIZE = 1_000_000


def _lines(template: str, top: str = "") -> Callable[[list[float]], bytes]:
    return lambda x: (top + "\n".join(map(template.format, x))).encode()


def _xlsx(x: list[float]) -> bytes:
    buffer = io.BytesIO()
    pd.DataFrame({"x": x}).to_excel(buffer, index=False, engine="openpyxl")
    return buffer.getvalue()


def _xls(x: list[float]) -> bytes:
    """Write twenty columns, since a sheet has only 65,536 rows."""
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("x")
    for at, value in enumerate(x):
        sheet.write(*divmod(at, 20), value)
    book.save(buffer)
    return buffer.getvalue()


def _ods(x: list[float]) -> bytes:
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(map(f"<table:table-row>{cell}</table:table-row>".format, x))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="x">{rows}</table:table>')
    return buffer.getvalue()


WRITERS: dict[str, Callable[[list[float]], bytes]] = {
    "one column of text": _lines("{}"),
    "CSV of three columns": _lines("a,2020-01-01,{}", "site,day,x\n"),
    "Parquet": lambda x: pd.DataFrame({"x": x}).to_parquet(),
    ".xlsx": _xlsx,
    ".xls": _xls,
    ".ods": _ods,
    "USGS": _lines("1\t1981-04-10\t{}\t2", "site_no\tpeak_dt\tpeak_va\tpeak_cd\n"),
    "WATSTORE": _lines("309999900       19810410{:7.1f}2"),
    "NRFA": _lines("10 Jan 1981, {}, 1.0", "[AM Rejected]\n1970,1970\n[END]\n[AM Values]\n"),
}


def reading() -> Lines:
    """Time the reading of each format, and keep the best of two runs."""
    yield ["format", "MB", "seconds"]
    x = np.random.default_rng(0).lognormal(5, 1, SIZE).round(2).tolist()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        for name, write in WRITERS.items():
            size = path.write_bytes(write(x))
            seconds = best_time(partial(read_file, path, column="all"), repeat=2)
            yield [name, f"{size / 1e6:.0f}", f"{seconds:.1f}"]
