"""report.html: one page that needs no other file and runs no script."""

import base64
import io
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from ruamel.yaml import YAML

from mcstudy import canvas, paper
from mcstudy.estimation.contract import STATUSES
from mcstudy.report.check import compare
from mcstudy.report.study_figures import study_figures
from mcstudy.report.tables import PARTIAL, tables, trouble
from mcstudy.study.results import Results
from mcstudy.study.store import folders
from mcstudy.study.store.manifest import read_manifest


def write_report(results: Results) -> Path:
    """Write the page and its figures into the study's folder, and return the page's path."""
    shown, figures = tables(results), results.path / folders.FIGURES
    images: dict[int, list[str]] = {id(table): [] for table in shown}
    for name, table, figure in study_figures(shown):
        for kind in canvas.FORMATS:
            data = canvas.render(figure, kind)
            canvas.write(figures / f"{folders.FIGURE_PREFIX}{name}.{kind}", data)
            if kind == "svg":
                images[id(table)].append(base64.b64encode(data).decode())

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    template = environment.from_string((files("mcstudy.report") / "page.html").read_text("utf-8"))
    sections = [(table, images[id(table)]) for table in shown]
    page = template.render(
        config=results.config,
        config_text=_as_yaml(results.config),
        manifest=read_manifest(results.path),
        partial=PARTIAL if results.partial else "",
        trouble=list(trouble(results)),
        comparison=compare(shown),
        rates=[item for item in sections if item[0].is_basic],
        measures=[item for item in sections if not item[0].is_basic],
        statuses=STATUSES,
        by_method=results.statuses.groupby("method")[list(STATUSES)].sum().to_dict("index"),
        by_cell=results.statuses.to_dict("records"),
        citation=paper.CITATION,
    )
    canvas.write(results.path / folders.REPORT, page.encode())
    return results.path / folders.REPORT


def _as_yaml(config: dict[str, Any]) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 1000
    yaml.dump(config, out)
    return out.getvalue()
