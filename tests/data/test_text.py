import pytest

from mottrack.core.errors import InputError
from mottrack.data.limits import check_image_size
from mottrack.data.text import read_text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "a.txt").write_text("name: Straße €\nfps: 25\n", encoding, newline=newline)
    assert read_text(tmp_path / "a.txt") == "name: Straße €\nfps: 25\n"


def test_one_legacy_byte_does_not_spoil_the_utf8_around_it(tmp_path):
    (tmp_path / "a.txt").write_bytes("Zoë ".encode() + "Zoë".encode("cp1252"))
    assert read_text(tmp_path / "a.txt") == "Zoë Zoë"


@pytest.mark.parametrize(
    ("name", "message"),
    [("none", "no such file"), (".", "a folder"), ("zip", "not a text"), ("big", "limit")],
)
def test_what_is_no_text_is_refused(tmp_path, name, message):
    (tmp_path / "zip").write_bytes(b"PK\x03\x04\x14\x00\x00\x00")
    (tmp_path / "big").write_bytes(b"1" * 101)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, max_bytes=100)


@pytest.mark.parametrize("size", [(0, 10), (40_000, 10), (20_000, 20_000)])
def test_impossible_image_sizes_are_refused(size):
    with pytest.raises(InputError, match=f"{size[0]}×{size[1]}"):
        check_image_size(*size)
