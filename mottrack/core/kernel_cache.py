"""Numba's disk cache, made to treat whatever it cannot read or write as a miss.

Numba itself fails on a file that a power cut has emptied, crashes on damaged machine code, and after a failed
write may load the code of an older source. It has no public hook for this, hence the private names.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


def cache_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """What `cache=True` does."""
    with suppress(RuntimeError):  # neither the install folder nor the user's cache folder is writable
        dispatcher._cache = _ForgivingCache(function)


class _ForgivingCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name, stamp = f"{self._impl.filename_base}.checked", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler. Code that hashes no text needs only the runtime."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry has a checksum, and says which source and signature it was compiled for."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        if checksum != hashlib.sha256(content).digest():
            return None
        *made_for, data = pickle.loads(content)
        return data if made_for == [self._version, self._source_stamp, key] else None
