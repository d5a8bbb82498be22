import pytest

from mottrack import InputError
from mottrack.experiment.config.yaml_file import read_yaml


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return read_yaml(tmp_path / "c.yaml")

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_and_line_end(read, encoding):
    root = read("a: 1\r\nb: Straße\r\n", encoding)
    assert root.plain() == {"a": 1, "b": "Straße"}
    assert root.value["b"].line == 2


def test_scalars_keep_their_text(read):
    entries = read("[007, no, 1.10, 2024-01-02, 1e-3]").items("values")
    assert [entry.text("label") for entry in entries] == ["007", "no", "1.10", "2024-01-02", "1e-3"]
    assert entries[-1].plain() == 0.001


def test_a_variable_needs_no_quotes_inside_braces(read, monkeypatch):
    monkeypatch.setenv("FOOTAGE", "/mnt/a, b")
    assert read("{path: ${FOOTAGE}/x, fps: 7}").plain() == {"path": "/mnt/a, b/x", "fps": 7}


def test_aliases_and_merges(read):
    assert read("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}").plain()["b"] == {"p": 1, "q": 3}


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice, first on line 1"),
        ("a:\n\t- b", "line 2: not valid YAML: indent with spaces"),
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "line 2: not valid YAML"),
        ("a: 1\nb: \x01", "line 2: not valid YAML"),
        ("a: !!python/name:os.getcwd ''", "line 1: the YAML tag"),
        ("a: !!int x", "'x' is not a valid int"),
        ("a: " + "[" * 200, "nested deeper than"),
        ("a: &a [*a]", "aliases nest deeper than"),
        (LAUGHS, "values, with aliases expanded"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
