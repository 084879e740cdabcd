"""The manual's examples run as written, page by page, in an empty folder.

`sh` and `python` blocks are run. `shell` and `py` blocks need a clone, a cluster or SLURM.
"""

import os
import re
import subprocess
import sys

import pytest

from scripts import doc_tables
from tests.helpers import ROOT, cli, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), flags=re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_examples_run_and_print_what_is_shown(page, here):
    output = cli("run", ROOT / "configs" / "paper.yaml").stdout if page.name == "README.md" else ""
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    for command, language in ((["bash", "-euc"], "sh"), ([sys.executable, "-c"], "python")):
        result = subprocess.run(
            [*command, "\n".join(blocks(page, language))],
            env=environment(PATH=path),
            capture_output=True,
            encoding="utf-8",
        )
        assert result.returncode == 0, result.stderr
        output += result.stdout
    for shown in blocks(page, "text"):
        assert shown in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_quoted_tables_are_those_of_the_reference_results():
    for path, expected in doc_tables.pages():
        assert path.read_text("utf-8") == expected
