"""MkDocs hooks that bring the reference results, which lie outside docs/, into the site."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_REFERENCE = Path(__file__).parents[1] / "results" / "reference"
_IN_SITE = "reference-results"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add their pictures and tables."""
    for path in sorted(_REFERENCE.rglob("*")):
        if path.suffix in (".png", ".md"):
            uri = f"{_IN_SITE}/{path.relative_to(_REFERENCE).as_posix()}"
            files.append(File.generated(config, uri, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Point a page's links at them."""
    return markdown.replace("](../results/reference/", f"]({_IN_SITE}/")
