"""SciPy's solver of the assignment problem, without the rest of `scipy.optimize`.

Importing that package takes longer than scoring a sequence does, and the solver is one small extension in it.
"""

import importlib.util
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

from mottrack.core.arrays import Ints


def _load_solver() -> Callable[..., tuple[Ints, Ints]]:
    with suppress(ImportError, AttributeError):  # the extension's name is private, so it may change
        scipy = importlib.util.find_spec("scipy")
        folders = [str(Path(one, "optimize")) for one in (scipy and scipy.submodule_search_locations) or ()]
        if (spec := PathFinder.find_spec("scipy.optimize._lsap", folders)) and spec.loader:
            spec.loader.exec_module(extension := importlib.util.module_from_spec(spec))
            return extension.linear_sum_assignment
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


linear_sum_assignment = _load_solver()
