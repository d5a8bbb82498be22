"""XML, read one child of the root at a time, so that a large file is never a tree in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from mottrack.core.errors import InputError
from mottrack.data.formats.table import to_number
from mottrack.data.limits import MAX_NESTING

_CHUNK = 2**18


@dataclass(slots=True)
class Element:
    """A value is an attribute, or else the text of a child of that name."""

    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    content: str = ""
    children: list[Element] = field(default_factory=list)

    def all(self, *tags: str) -> list[Element]:
        """The descendants along this path of tags."""
        found = [self]
        for tag in tags:
            found = [child for element in found for child in element.children if child.tag == tag]
        return found

    def get(self, name: str) -> str | None:
        if name in self.attributes:
            return self.attributes[name].strip()
        return next((child.content.strip() for child in self.children if child.tag == name), None)

    def text(self, name: str) -> str:
        if (value := self.get(name)) is None:
            raise self.refuse(f"<{self.tag}> has no '{name}'")
        return value

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and not self.get(name):
            return default
        if (value := to_number(self.text(name))) is None:
            raise self.refuse(f"{name}='{self.text(name)[:40]}' in <{self.tag}> is not a number")
        return value

    def refuse(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)


def root_tag(text: str, path: Path) -> str:
    return next(_elements(text, path)).tag


def top_elements(text: str, path: Path) -> Iterator[Element]:
    """Each child of the root, with all that is in it."""
    elements = _elements(text, path)
    next(elements)
    return elements


def _elements(text: str, path: Path) -> Iterator[Element]:
    """The root without its children, and then each of those."""
    parser = expat.ParserCreate()
    parser.specified_attributes = True  # a DTD's default values would be copied into every element
    parser.buffer_text, parser.buffer_size = True, _CHUNK
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    branch: list[Element] = []
    ready: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        branch.append(Element(tag, attributes, path, parser.CurrentLineNumber + blank_lines))
        if len(branch) > MAX_NESTING:
            raise branch[-1].refuse(f"elements are nested deeper than the limit of {MAX_NESTING}")
        if len(branch) == 1:
            ready.append(branch[0])

    def end(tag: str) -> None:
        element = branch.pop()
        if branch:
            (ready if len(branch) == 1 else branch[-1].children).append(element)

    def content(data: str) -> None:
        if len(branch) > 1 and not branch[-1].children:
            branch[-1].content += data

    def refuse_entity(*declaration: object) -> None:
        cause = "XML entities are not allowed, since they can expand without limit"
        raise InputError(cause, path, parser.CurrentLineNumber + blank_lines)

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, content
    parser.EntityDeclHandler = refuse_entity
    for offset in range(0, len(body) + 1, _CHUNK):
        try:
            parser.Parse(body[offset : offset + _CHUNK], offset + _CHUNK > len(body))
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut off: {expat.ErrorString(error.code)}"
            raise InputError(cause, path, error.lineno + blank_lines) from None
        yield from ready
        ready.clear()
