import errno
import importlib.util
import os
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from mottrack.core.kernels import fast_kernel, kernel

@fast_kernel
def inner(x):
    return x + {}

@kernel
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Loads the kernels as a new process would. Gives outer(1), and whether that came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cached_kernels.py").write_text(SOURCE.format(1))

    def call():
        spec = importlib.util.spec_from_file_location("cached_kernels", tmp_path / "cached_kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "cached_kernels", module)
        spec.loader.exec_module(module)
        return module.outer(1), bool(module.outer.stats.cache_hits)

    assert call() == (4, False)
    return call


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:100]),
        ("*.nbc", lambda data: data[:1000] + bytes(500) + data[1500:]),
    ],
    ids=["empty index", "cut code", "zeros in the code"],
)
def test_a_damaged_cache_is_rebuilt(call, tmp_path, files, damage):
    for file in tmp_path.rglob(files):
        file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [(4, False), (4, True)]


def test_a_full_disk_neither_stops_a_kernel_nor_brings_back_its_old_code(call, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "cached_kernels.py").write_text(SOURCE.format(10))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [call(), call()] == [(22, False), (22, False)]
