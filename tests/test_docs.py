"""Every example of the manual and of the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil

import matplotlib.pyplot as plt
import pytest
from cases import ROOT

import pyrw
from pyrw.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [m.name for m in pkgutil.walk_packages(pyrw.__path__, "pyrw.") if "__" not in m.name]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    found = (re.search(r"(?:^|\.venv/bin/)pyrw (.*)", line) for line in lines)
    return [match[1] for match in found if match]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run_without_error_or_warning(page):
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert any(name in namespace for name in ("pyrw", "np"))


@pytest.mark.parametrize("command", sorted({c for page in PAGES for c in commands(page)}))
def test_commands_succeed(command, capsys):
    assert not main(shlex.split(command, comments=True))
    assert capsys.readouterr().out


@pytest.mark.parametrize("package", sorted({".".join(name.split(".")[:2]) for name in MODULES}))
def test_docstring_examples_give_what_they_show(package):
    for name in MODULES:
        if f"{name}.".startswith(f"{package}."):
            assert doctest.testmod(importlib.import_module(name)).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = "".join(page.read_text().split("```")[::2])
    targets = re.findall(r"\]\((?!http)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_reference_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in pyrw.__all__ if not re.search(rf"\b{name}\b", text)] == []
