"""The manual's pages, and running their examples.

`sh` and `python` blocks are run. `shell` and `py` blocks need a clone, a cluster or SLURM.
"""

import math
import os
import re
import shutil
import subprocess
import sys

from tests.helpers import ROOT, environment

DOCS = ROOT / "docs"
DATA = DOCS / "data"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
GUIDES = sorted(DOCS.glob("guide-*.md"))

_NUMBER = r"-?\d+(?:\.\d+)?"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), flags=re.M | re.S)


def run_examples(page, folder):
    """Run the shell blocks and then the Python ones, beside the guides' data. Give their output."""
    shutil.copytree(DATA, folder, dirs_exist_ok=True)
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    output = ""
    for command, language in ((["bash", "-euc"], "sh"), ([sys.executable, "-c"], "python")):
        result = subprocess.run(
            [*command, "\n".join(blocks(page, language))],
            cwd=folder,
            env=environment(PATH=path),
            capture_output=True,
            encoding="utf-8",
        )
        assert result.returncode == 0, result.stderr
        output += result.stdout
    return output


def is_printed(shown, output):
    """Whether the output holds that text, but for spacing and digits after the fourth.

    Those can differ on another processor. A line of three dots stands for lines that are left out.
    """
    for excerpt in re.split(r"^\.\.\.\n", shown, flags=re.M):
        words = [re.split(_NUMBER, word) for word in excerpt.split()]
        pattern = r"\s+".join(f"({_NUMBER})".join(map(re.escape, word)) for word in words)
        numbers = re.findall(_NUMBER, excerpt)
        if not any(
            all(map(_is_close, numbers, match.groups()))
            for match in re.finditer(f"(?={pattern})", output)
        ):
            return False
    return True


def _is_close(a, b):
    return math.isclose(float(a), float(b), rel_tol=1e-4)
