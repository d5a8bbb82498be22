"""Loading a command's libraries without the garbage collector, which would only walk over them in vain."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What is made in here stays for the life of the process, and is passed over at its exit too."""
    if gc.get_freeze_count() or not gc.isenabled():  # a second command in one process, as in the tests
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
