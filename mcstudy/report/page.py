"""report.html: one page that needs no other file and runs no script."""

import base64
import contextlib
import io
import json
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from ruamel.yaml import YAML

from mcstudy import paper, plotting
from mcstudy.estimation.methods.contract import STATUSES
from mcstudy.report.check import compare
from mcstudy.report.design import design
from mcstudy.report.overview import overview
from mcstudy.report.rendering import rendered
from mcstudy.report.study_figures import study_figures
from mcstudy.report.tables import PARTIAL, Table, tables, trouble
from mcstudy.report.wording import subject
from mcstudy.study.results import Results
from mcstudy.study.store import folders, manifest

_LONG = 12  # tables of measures, beyond which they are folded and get an overview and contents


def write_report(
    results: Results, progress: Callable[[int, int], None] = lambda done, total: None
) -> Path:
    """Write the page and its figures into the study's folder, and return the page's path."""
    shown, folder = tables(results), results.path / folders.FIGURES
    drawings, vectors = list(study_figures(shown)), {}
    if drawings:
        progress(0, len(drawings))
    with contextlib.closing(rendered(drawings)) as finished:
        for drawing, contents in finished:
            for kind, data in contents.items():
                plotting.write(folder / f"{folders.FIGURE_PREFIX}{drawing.name}.{kind}", data)
            vectors[drawing.name] = base64.b64encode(contents["svg"]).decode()
            progress(len(vectors), len(drawings))
    images: dict[str, list[str]] = {table.name: [] for table in shown}
    for drawing in drawings:
        images[drawing.table.name].append(vectors[drawing.name])
    plotting.write(results.path / folders.REPORT, _page(results, shown, images).encode())
    return results.path / folders.REPORT


def _page(results: Results, shown: list[Table], images: dict[str, list[str]]) -> str:
    families: dict[str, list[Table]] = {}
    for table in shown:
        if not table.is_basic:
            families.setdefault(table.family, []).append(table)
    is_long, side_by_side = sum(map(len, families.values())) > _LONG, overview(shown)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    template = environment.from_string((files("mcstudy.report") / "page.html").read_text("utf-8"))
    return template.render(
        config=results.config,
        config_text=_as_yaml(results.config),
        manifest=json.loads((results.path / manifest.FILE).read_bytes()),
        partial=PARTIAL if results.partial else "",
        trouble=list(trouble(results)),
        comparison=compare(shown),
        design=list(design(results)),
        is_long=is_long,
        overview=side_by_side if is_long or len(side_by_side.blocks) > 1 else None,
        rates=[table for table in shown if table.is_basic],
        families=families,
        images=images,
        subject=subject,
        factors=results.factors,
        statuses=STATUSES,
        by_method=results.statuses.groupby("method")[list(STATUSES)].sum().to_dict("index"),
        by_cell=results.statuses.to_dict("records"),
        citation=paper.CITATION,
    )


def _as_yaml(config: dict[str, Any]) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 1000
    yaml.dump(config, out)
    return out.getvalue()
