import errno
import os

import pytest

from mottrack.core.files import atomic_write


def test_text_and_bytes_are_written_as_they_are(tmp_path):
    file = tmp_path / "new" / "a.txt"
    atomic_write(file, "é\n")
    assert file.read_bytes() == b"\xc3\xa9\n"
    atomic_write(file, b"\0")
    assert file.read_bytes() == b"\0"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = tmp_path / "a.txt"
    file.write_text("old")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=r"a\.txt"):
        atomic_write(file, "new")
    assert [item.read_text() for item in tmp_path.iterdir()] == ["old"]


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    atomic_write(tmp_path / "link", "text")
    assert (tmp_path / "real").read_text() == "text"
