"""The manual's examples run, its configs are valid and its links lead somewhere."""

import re
import sys
import types
from pathlib import Path

import pytest

from mottrack.experiment.config import load_config

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
CONFIGS = sorted([*ROOT.glob("configs/**/*.yaml"), *ROOT.glob(".ci/*.yaml")])


def label(path):
    return str(path.relative_to(ROOT))


def fences(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def check_config(path, request, monkeypatch):
    if "MOTTRACK_DATA" in path.read_text(encoding="utf-8"):
        monkeypatch.setenv("MOTTRACK_DATA", str(request.getfixturevalue("data_dir")))
    assert load_config(path).footage


@pytest.mark.parametrize("page", [page for page in PAGES if fences(page, "python")], ids=label)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for code in fences(page, "python"):
        exec(compile(code, label(page), "exec"), vars(module))
    assert "mottrack" in vars(module)


@pytest.mark.parametrize("page", [page for page in PAGES if fences(page, "yaml")], ids=label)
def test_config_examples_are_valid(page, tmp_path, request, monkeypatch):
    for text in fences(page, "yaml"):
        (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
        check_config(tmp_path / "example.yaml", request, monkeypatch)


@pytest.mark.parametrize("path", CONFIGS, ids=label)
def test_shipped_configs_are_valid(path, request, monkeypatch):
    check_config(path, request, monkeypatch)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_and_named_configs_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    assert [name for name in re.findall(r"configs/[\w/.-]+\.yaml", text) if not (ROOT / name).exists()] == []
