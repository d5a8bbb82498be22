"""Read a YAML file into entries that remember their lines."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from mottrack.core.errors import InputError
from mottrack.data.limits import MAX_CONFIG_BYTES, MAX_NESTING, MAX_YAML_NODES
from mottrack.data.text import decode, read_bytes
from mottrack.experiment.config.entry import VARIABLE, Entry

# In `{path: ${DATA}/a}` YAML would take the variable's braces for a mapping, so they are hidden from it.
_HIDDEN_BRACES = "$\ue000\\1\ue001"
_SHOW_BRACES = str.maketrans("\ue000\ue001", "{}")
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")
_TAG = "tag:yaml.org,2002:"


def read_yaml(path: Path, note: Callable[[str], None] = lambda message: None) -> Entry:
    """The file's one document. Duplicate keys, custom tags and runaway nesting or aliases are refused.

    `note` is told if the file's code page had to be guessed.
    """
    text, guess = decode(read_bytes(path, MAX_CONFIG_BYTES), path)
    if guess:
        note(guess)
    text = VARIABLE.sub(_HIDDEN_BRACES, text)
    try:
        _check_nesting(text, path)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"not valid YAML: {error.reason}", path, line) from None
    return Entry(None, path, 1) if root is None else _Converter(path).convert(root, _line(root), 0)


def flow_yaml(value: dict[str, Any]) -> str:
    """A mapping on one line."""
    return yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=MAX_CONFIG_BYTES
    ).strip()


def _check_nesting(text: str, path: Path) -> None:
    """Composing is recursive, so depth is checked beforehand on the flat stream of events."""
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_NESTING:
            raise InputError(f"nested deeper than {MAX_NESTING} levels", path, _line(event))


def _syntax_error(error: yaml.MarkedYAMLError, path: Path) -> InputError:
    cause = error.problem or "cannot be read"
    if "'\\t'" in cause:
        cause = "indent with spaces, not tabs"
    elif error.context and error.context_mark:
        cause += f" ({error.context}, from line {error.context_mark.line + 1})"
    line = error.problem_mark.line + 1 if error.problem_mark else None
    return InputError(f"not valid YAML: {cause}", path, line)


def _line(item: Any) -> int:
    return item.start_mark.line + 1


class _Converter:
    """Expands aliases while it counts, so that a small file cannot grow into a huge one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._count = 0
        self._constructor = yaml.constructor.SafeConstructor()

    def convert(self, node: yaml.Node, line: int, depth: int) -> Entry:
        self._count += 1
        if self._count > MAX_YAML_NODES:
            raise InputError(f"more than {MAX_YAML_NODES:,} values, with aliases expanded", self._path, line)
        if depth > MAX_NESTING:
            raise InputError(f"aliases nest deeper than {MAX_NESTING} levels", self._path, line)
        if isinstance(node, yaml.ScalarNode):
            written = node.value.translate(_SHOW_BRACES)
            return Entry(self._scalar(node, written), self._path, line, written)
        if node.tag == f"{_TAG}seq":
            return Entry(
                [self.convert(item, _line(item), depth + 1) for item in node.value], self._path, line
            )
        if node.tag == f"{_TAG}map":
            return Entry(self._mapping(node, depth + 1), self._path, line)
        raise self._unknown_tag(node)

    def _mapping(self, node: yaml.Node, depth: int) -> dict[str, Entry]:
        own: dict[str, Entry] = {}
        merged: dict[str, Entry] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError("a key must be a plain name", self._path, _line(key))
            entry = self.convert(value, _line(key), depth)
            if key.tag == f"{_TAG}merge":
                for other in entry.items("'<<'"):
                    merged = other.mapping("what '<<' merges") | merged
            elif key.value in own:
                raise entry.error(
                    f"the key '{key.value}' is given twice, first on line {own[key.value].line}"
                )
            else:
                own[key.value] = entry
        return merged | own

    def _scalar(self, node: yaml.ScalarNode, written: str) -> Any:
        kind = node.tag.removeprefix(_TAG)
        if kind == "str" and node.style is None and _EXPONENT.fullmatch(written):
            return float(written)  # PyYAML reads 1e-3 as text
        if kind in ("str", "timestamp", "value", "merge"):
            return written
        if kind not in ("null", "bool", "int", "float"):
            raise self._unknown_tag(node)
        try:
            return self._constructor.construct_object(node)
        except (ValueError, LookupError):
            raise InputError(f"'{written[:40]}' is not a valid {kind}", self._path, _line(node)) from None

    def _unknown_tag(self, node: yaml.Node) -> InputError:
        return InputError(f"the YAML tag '{node.tag}' is not allowed in a config", self._path, _line(node))
