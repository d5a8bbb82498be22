import runpy
from pathlib import Path

update = runpy.run_path(str(Path(__file__).parents[1] / "docs/update_tables.py"))["update"]


def test_tables_are_filled_once_and_shared_parameters_stand_in_one_place(tmp_path):
    block = "before\n<!-- parameters: {} -->\nold\n<!-- /parameters -->\nafter\n"
    own, shared = tmp_path / "a.md", tmp_path / "b.md"
    own.write_text(block.format("bis-pf"))
    shared.write_text(block.format("particle"))
    assert update(tmp_path, check=True) == [own, shared] and "\nold\n" in own.read_text()
    assert update(tmp_path, check=False) == [own, shared]
    assert update(tmp_path, check=True) == []
    own_text, shared_text = own.read_text(encoding="utf-8"), shared.read_text(encoding="utf-8")
    assert own_text.startswith("before\n") and own_text.endswith("after\n") and "\nold\n" not in own_text
    assert "| `beta` |" in own_text and "| `beta` |" not in shared_text
    assert "| `memory_seconds` |" in shared_text and "| `memory_seconds` |" not in own_text


def test_reid_parameters_stand_only_in_their_own_table(tmp_path):
    pages = {name: tmp_path / f"{name}.md" for name in ("reid", "particle", "bis-pf", "dcem")}
    for name, page in pages.items():
        page.write_text(f"<!-- parameters: {name} -->\n<!-- /parameters -->\n")
    update(tmp_path, check=False)
    counts = {name: page.read_text(encoding="utf-8").count("| `reid") for name, page in pages.items()}
    assert counts == {"reid": 6, "particle": 0, "bis-pf": 0, "dcem": 0}
