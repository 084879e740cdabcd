import shutil
from html.parser import HTMLParser

import pytest
from ruamel.yaml import YAML

import mcstudy
from mcstudy.report.page import write_report
from mcstudy.study.config import load_config


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], {}
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.tags and data.strip():
            self.text.setdefault(self.tags[-1][0], []).append(data)


def report(results, folder):
    shutil.copytree(results.path, folder / "copy")
    return Page(write_report(mcstudy.load(folder / "copy")))


@pytest.mark.slow
def test_the_page_is_self_contained_and_reproduces_the_study(paper_study, tmp_path):
    page = report(paper_study, tmp_path)
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert sum(tag == "img" for tag, _ in page.tags) == 3
    assert any("All 81 rates" in text for text in page.text["p"])
    assert f"{paper_study.statuses.no_maximum.sum():,}" in page.text["td"]
    assert load_config(YAML(typ="safe").load(page.text["pre"][0])) == load_config("paper")
    starts = {path.suffix: path.read_bytes()[:4] for path in tmp_path.glob("copy/figures/*")}
    assert starts == {".png": b"\x89PNG", ".svg": b"<?xm", ".pdf": b"%PDF"}


@pytest.mark.slow
def test_users_text_stays_text_and_a_large_grid_gets_a_map(awkward_study, tmp_path):
    page = report(awkward_study, tmp_path)
    assert page.text["h1"] == [awkward_study.config["name"]]
    assert not any("onerror" in attrs for _, attrs in page.tags)
    assert list(tmp_path.glob("copy/figures/*existence_rate-map.png"))
