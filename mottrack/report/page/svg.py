"""A matplotlib figure as SVG that takes the page's font and theme."""

import io
import re
import warnings
from collections.abc import Callable

import matplotlib
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from mottrack.report.plots import THEME

_UNWANTED = re.compile(
    r'<style.*?</style>|<metadata>.*?</metadata>|(?<=<g) id="[^"]*"|(?<=>)\s+(?=<)', re.DOTALL
)
_STYLE = re.compile(r'(?<= style=")[^"<>]*(?="[^<>]*>)')
_FONT_FAMILY = re.compile(r"font-family: [^;]*;?")
_COORDINATE = re.compile(r"^([ML] -?\d+\.?\d?)\d* (-?\d+\.?\d?)\d* $", re.MULTILINE)


def inline_svg(draw: Callable[[], Figure], description: str) -> Markup:
    """`draw` runs under matplotlib's own defaults, so that the page is the same on every machine."""
    text = io.StringIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": description})
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        draw().savefig(text, format="svg", transparent=True)
    body = text.getvalue().partition("<svg")[2]
    body = _STYLE.sub(_themed, _COORDINATE.sub(r"\1 \2", _UNWANTED.sub("", body)))
    return Markup(f'<svg role="img" aria-label="{escape(description)}"{body}')


def _themed(style: re.Match[str]) -> str:
    text = _FONT_FAMILY.sub("", style[0])
    for name, colour in THEME.items():
        text = text.replace(colour, f"var(--{name})")
    return text
