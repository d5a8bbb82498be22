"""What a format consists of."""

from collections.abc import Callable
from dataclasses import dataclass

from mottrack.core.tracks import Tracks
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows
from mottrack.data.formats.source import Source


@dataclass(frozen=True)
class Format:
    """`recognises` is asked only about a source in one of its `syntaxes`. `read` gives each video in it."""

    name: str
    syntaxes: tuple[str, ...]
    recognises: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], list[BoxRows]]
    write: Callable[[Tracks], "Written"] | None = None


@dataclass(frozen=True)
class Written:
    """A file's text, and that of the file beside it which holds what the format cannot."""

    text: str
    extras: str | None = None
