"""Numbers, lists and commands as they read in a sentence or a table."""

import math
import os
import shlex
import subprocess
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith(("s", "ch", "x")) else "s"
    return f"{count:,} {noun}{ending}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """'a, b and c', cut short after `most` names."""
    shown = [*names[: most - 1], f"{len(names) - most + 1} others"] if len(names) > most else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def typed(*arguments: object) -> str:
    """A command of ours, quoted for the shell."""
    words = ["mottrack", *map(str, arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def points(value: float) -> str:
    """One decimal, or as many as it takes for a small gap not to read as none."""
    if value == 0 or abs(value) >= 0.095:
        return f"{value:.1f}"
    return f"{value:.{math.ceil(-math.log10(abs(value)))}f}"


def shortened(text: str, most: int) -> str:
    """Cut from the middle, because the labels of a parameter grid differ at their ends."""
    head = (most - 1) // 2
    return text if len(text) <= most else f"{text[:head]}…{text[head + 1 - most :]}"


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break an SVG."""
    return "".join(character if character.isprintable() else " " for character in text)
