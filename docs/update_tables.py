"""Fill the parameter tables of the docs from the declarations: `python docs/update_tables.py [--check]`.

A table stands between `<!-- parameters: NAME -->` and `<!-- /parameters -->`. NAME is anything that
`mottrack list NAME` takes, `particle` for the parameters that all particle trackers share, or `reid` for
those of re-identification.
"""

import argparse
import re
import sys
from pathlib import Path

from mottrack.core.files import atomic_write
from mottrack.experiment.catalogue import describe, parameters
from mottrack.trackers.evidence.embeddings import ReidParams
from mottrack.trackers.particle.params import ParticleParams

BLOCK = re.compile(r"(<!-- parameters: (\S+) -->\n).*?(<!-- /parameters -->)", re.DOTALL)
COLUMNS = {"name": "Parameter", "default": "Default", "paper": "Paper", "description": "Meaning"}
SHARED = {"particle": ParticleParams, "reid": ReidParams}


def table(name):
    """The Markdown of one block. Shared parameters are left to their own block, unless it changes them."""
    params = SHARED[name] if name in SHARED else describe(name).params
    rows = [row for row in parameters(params) if row.name != "preset"]
    bases = [base for base in SHARED.values() if params is not base and issubclass(params, base)]
    inherited = [row for base in bases for row in parameters(base)]
    rows = [row for row in rows if row not in inherited]
    columns = [column for column in COLUMNS if any(getattr(row, column) for row in rows)]
    lines = [[COLUMNS[column] for column in columns], ["---"] * len(columns)] if rows else []
    lines += [[cell(column, getattr(row, column)) for column in columns] for row in rows]
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    if ParticleParams in bases:
        text += f"\nThe particle trackers' shared parameters apply too; `mottrack list {name}` shows all.\n"
    return text


def cell(column, text):
    text = text.replace("|", "\\|")
    return f"`{text}`" if text and column in ("name", "default", "paper") else text


def update(folder, *, check):
    """The pages that were out of date. Unless `check`, they are rewritten."""
    stale = []
    for page in sorted(folder.rglob("*.md")):
        old = page.read_text(encoding="utf-8")
        new = BLOCK.sub(lambda block: block[1] + table(block[2]) + block[3], old)
        if new != old:
            stale.append(page)
            if not check:
                atomic_write(page, new)
    return stale


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="change nothing; exit 1 if a table is out of date"
    )
    check = parser.parse_args().check
    stale = update(Path(__file__).parent, check=check)
    for page in stale:
        print(f"{page}: {'out of date; run python docs/update_tables.py' if check else 'updated'}")
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
