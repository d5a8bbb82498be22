"""Execute every notebook here, each in an empty folder. The notebooks themselves are left as they are.

Usage: python notebooks/check.py [NOTEBOOK ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

SECONDS_A_CELL = 600


def problem_with(path: Path) -> str | None:
    notebook = nbformat.read(path, as_version=4)
    if any(cell.get("outputs") for cell in notebook.cells):
        return "it holds outputs, which may show footage that must not be committed; clear them"
    with tempfile.TemporaryDirectory() as folder:
        try:
            NotebookClient(notebook, timeout=SECONDS_A_CELL).execute(cwd=folder)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            return str(error)
    return None


def main(names: list[str]) -> int:
    failed = False
    for path in [Path(name) for name in names] or sorted(Path(__file__).parent.glob("*.ipynb")):
        started = time.perf_counter()
        problem = problem_with(path)
        print(f"{path.name}: {problem or 'ok'} ({time.perf_counter() - started:.0f} s)", flush=True)
        failed |= problem is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
