"""Fetching a model by name, from a server on loopback."""

import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from mottrack import create_detector, create_tracker
from mottrack.cli.main import main
from mottrack.core.errors import InputError
from mottrack.core.models import MODELS, model_file
from mottrack.experiment.storage import fingerprints

CONTENT = bytes(range(256)) * 1000


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(self.server.length))
        self.end_headers()
        self.wfile.write(self.server.content)

    def log_message(self, *_):
        pass


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """Where yolox-nano belongs, whose true content is now CONTENT."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MOTTRACK_MODELS", str(tmp_path / "cache"))
    toy = replace(MODELS["yolox-nano"], size=len(CONTENT), sha256=hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(MODELS, "yolox-nano", toy)
    return tmp_path / "cache" / "yolox_nano.onnx"


@pytest.fixture
def mirror(cached, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.asked, server.status, server.content, server.length = [], 200, CONTENT, len(CONTENT)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("MOTTRACK_MODEL_MIRROR", f"http://me:hunter2@127.0.0.1:{server.server_port}/m/")
        yield server
        server.shutdown()


def fetch(note=pytest.fail):
    return model_file("yolox-nano", "detection", note)


def test_no_test_can_reach_the_authors():
    assert all(model.source.startswith("http://127.0.0.1:") for model in MODELS.values())


def test_workers_fetch_a_model_once(mirror, cached, capfd):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: fetch(), range(8))) == {cached}
    assert (cached.read_bytes(), mirror.asked) == (CONTENT, ["/m/yolox_nano.onnx"])
    told = capfd.readouterr().err
    assert told.count("Fetching yolox-nano (0.3 MB, Apache-2.0)") == 1
    assert "hunter2" not in told


@pytest.mark.parametrize(
    ("status", "content", "cause"),
    [(200, CONTENT[::-1], "wrong checksum"), (200, CONTENT[:999], "broke off"), (404, b"", "status 404")],
    ids=["corrupt", "partial", "gone"],
)
def test_a_bad_download_is_never_kept(mirror, cached, status, content, cause):
    mirror.status, mirror.content = status, content
    with pytest.raises(InputError, match=cause) as refusal:
        fetch()
    assert "hunter2" not in str(refusal.value)
    assert {file.suffix for file in cached.parent.iterdir()} <= {".lock"}
    mirror.status, mirror.content = 200, CONTENT
    assert fetch().read_bytes() == CONTENT


def test_a_fetched_file_that_was_damaged_is_fetched_again(mirror):
    fetch().write_bytes(CONTENT[:999])
    assert fetch().read_bytes() == CONTENT


def test_offline_the_message_says_what_to_put_where(cached):
    with pytest.raises(InputError, match="no connection") as refusal:
        create_detector("onnx", model="yolox-nano")
    assert MODELS["yolox-nano"].address in str(refusal.value)
    assert str(refusal.value).endswith(f"save it as {cached}")
    cached.write_bytes(CONTENT)
    assert fetch() == cached


def test_another_export_is_used_with_a_note_but_a_damaged_copy_is_not(cached):
    cached.parent.mkdir()
    cached.write_bytes(b"another export")
    notes = []
    assert fetch(notes.append) == cached
    assert "not the authors' file" in notes[0]
    cached.write_bytes(CONTENT[::-1])
    with pytest.raises(InputError, match="cannot fetch"):
        fetch()


def test_a_file_of_that_name_wins_but_a_folder_does_not(mirror, cached):
    Path("yolox-nano").mkdir()
    Path("yolox-s").touch()
    assert (fetch(), model_file("yolox-s", "detection")) == (cached, Path("yolox-s"))


@pytest.mark.parametrize("name", ["yolox-m", "person-reid"])
def test_a_wrong_name_gets_the_right_ones(name):
    with pytest.raises(InputError, match="yolox-nano or yolox-s"):
        create_detector("onnx", model=name)


def test_fingerprints_follow_the_content_behind_a_name(cached):
    cached.parent.mkdir()
    keys = []
    for content in (b"one", b"two", b"one"):
        cached.write_bytes(content)
        keys.append(fingerprints.of_component(dict, {"model": "yolox-nano"}))
    assert keys[0] == keys[2] != keys[1]


def test_a_named_model_is_listed_with_its_licence_and_place(cached, capsys):
    with pytest.raises(SystemExit):
        main(["list", "yolox-s"])
    text = " ".join(capsys.readouterr().out.split())
    assert "Apache-2.0; 35.9 MB" in text
    assert f"{cached.with_name('yolox_s.onnx')} (not there yet)" in text


def test_trackers_and_detectors_load_real_models_by_name(mirror, data_dir, monkeypatch):
    files = {"yolox-nano": "yolox_nano.onnx", "person-reid": "person-reidentification-retail-0287.onnx"}
    for name, file in files.items():
        content = (data_dir / "models" / file).read_bytes()
        model = replace(MODELS[name], size=len(content), sha256=hashlib.sha256(content).hexdigest())
        monkeypatch.setitem(MODELS, name, model)
        mirror.content, mirror.length = content, len(content)
        if model.purpose == "detection":
            create_detector("onnx", model=name)
        else:
            create_tracker("bis-pf", reid=name)
    assert mirror.asked == [f"/m/{MODELS[name].file}" for name in files]
