import base64
import os
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

QUICK = "ruin --claims expon --rate 1 --loading 0.2 --capital 5"
MARKUP = "<img src=x onerror=alert(1)> $\\a^{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def sizes(tmp_path):
    path = tmp_path / f"{MARKUP}.csv"
    path.write_text(f"<script>title</script>\n\n{MARKUP}\n1\n2\n4\n2\n")
    return path


def test_the_report_stands_alone_and_keeps_the_files_text_as_text(run, tmp_path, sizes):
    outcome = run("ruin --loading 0.2 --capital 0 --report", tmp_path / "page.html", sizes)
    page = Page(tmp_path / "page.html")
    assert "0.833333" in outcome.prose and "0.833333" in page.text
    assert MARKUP in page.text and "<script>title</script>" in page.text
    assert page.tags.isdisjoint({"script", "link", "iframe"})
    (picture,) = page.addresses
    svg = base64.b64decode(picture.removeprefix("data:image/svg+xml;base64,"))
    assert ElementTree.fromstring(svg).tag.endswith("svg")


def test_a_report_on_a_trace_shows_the_replay(run, tmp_path):
    (tmp_path / "trace.csv").write_text("arrival,service\n0,3\n1,3\n2,3\n30,3\n")
    run("queue --rtol 1e-2 --report", tmp_path / "page.html", tmp_path / "trace.csv")
    page = Page(tmp_path / "page.html")
    assert "1.500 in the replay" in page.text and len(page.addresses) == 2


def test_without_matplotlib_a_plot_is_refused_and_a_report_has_no_pictures(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr("pyrw.cli.outputs.find_spec", lambda _: None)
    assert "pip install matplotlib" in run(QUICK, "--plot", tmp_path / "tail.png").err
    assert "no pictures" in run(QUICK, "--report", tmp_path / "page.html").err
    assert "table" in Page(tmp_path / "page.html").tags


def test_a_plot_replaces_a_file_through_its_link_and_keeps_its_mode(run, tmp_path, sizes):
    target, link = tmp_path / "old.png", tmp_path / "link.png"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    assert run("ruin --loading 0.2 --capital 3 --plot", link, sizes).status == 0
    assert link.is_symlink() and target.read_bytes().startswith(b"\x89PNG")
    assert target.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_while_writing_leaves_every_old_file(run, tmp_path, sizes, monkeypatch, failure):
    folder, calls = tmp_path / "out", iter([None, failure])
    folder.mkdir()
    for name in ("tail.svg", "page.html"):
        (folder / name).write_text("old")

    def fail_the_second_time(_):
        if error := next(calls):
            raise error

    monkeypatch.setattr(os, "fsync", fail_the_second_time)
    flags = ["--plot", folder / "tail.svg", "--report", folder / "page.html"]
    assert run("ruin --loading 0.2 --capital 3", *flags, sizes).status != 0
    assert [path.read_text() for path in folder.iterdir()] == ["old", "old"]


@pytest.mark.parametrize(
    ("flag", "name", "cause"),
    [
        ("--plot", "tail.csv", r"ends in \.png"),
        ("--report", "missing/page.html", "no folder"),
        ("--report", "folder.html", "not an ordinary file"),
        ("--report", "input.html", "overwrite the input"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused(run, tmp_path, flag, name, cause):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "input.html").write_text("1\n2\n")
    outcome = run("ruin --loading 0.2", tmp_path / "input.html", flag, tmp_path / name)
    assert outcome.status != 0 and re.search(cause, outcome.err)
