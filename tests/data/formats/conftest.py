import pytest


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="boxes.txt"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    return write_file
