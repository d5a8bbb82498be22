"""Numbers, counts and lists as they read in a sentence or a table."""

import math

from mottrack.core.words import counted, listed

__all__ = ["counted", "listed", "points", "printable", "shortened"]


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
