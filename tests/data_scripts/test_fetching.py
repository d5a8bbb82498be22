import hashlib
import io
import stat
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from data_scripts.__main__ import DATA_SETS, FALLBACKS, main
from mottrack.data.folders import read_seqinfo

IMAGE = bytes(range(256)) * 40


def zipped(files, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def otb(image=IMAGE):
    return {"Man/img/0001.jpg": image, "Man/groundtruth_rect.txt": "69,48,26,39\n"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, body = self.server, self.server.files.get(self.path)
        if body is None:
            return self.send_error(404)
        version = f'"{hashlib.sha256(body).hexdigest()}"'
        resumes = server.can_resume and self.headers["If-Range"] == version
        start = int(self.headers["Range"][len("bytes=") : -1]) if resumes else 0
        server.starts.append(start)
        self.send_response(206 if resumes else 200)
        self.send_header("ETag", version)
        self.send_header("Content-Length", len(body) - start)
        if resumes:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        return self.wfile.write(body[start:][: server.breaks_after])

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """A server on loopback stands in for both live addresses, in every test."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.starts = {"/Man.zip": zipped(otb())}, []
        server.can_resume, server.breaks_after = True, None
        for key, path in {"otb": "{name}.zip", "mot15": "MOT15.zip"}.items():
            url = f"http://127.0.0.1:{server.server_port}/{path}"
            monkeypatch.setitem(DATA_SETS, key, replace(DATA_SETS[key], url=url))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MOTTRACK_DATA", str(tmp_path / "data"))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def image(tmp_path):
    return tmp_path / "data" / "otb" / "Man" / "img" / "0001.jpg"


def test_a_sequence_is_fetched_once_and_never_overwritten(server, image):
    checksum = hashlib.sha256(server.files["/Man.zip"]).hexdigest()
    assert (main(["otb", "Man", "--sha256", checksum]), image.read_bytes()) == (0, IMAGE)
    image.write_text("mine")
    assert (main(["otb", "Man"]), image.read_text(), server.starts) == (0, "mine", [0])


def test_mot15_gives_the_chosen_sequences_from_one_download(server, tmp_path):
    names = [*DATA_SETS["mot15"].sequences, "Venice-2"]
    files = {f"MOT15/train/{name}/{file}": "1" for name in names for file in ("img1/1.jpg", "det/det.txt")}
    server.files["/MOT15.zip"] = zipped(files)
    assert (main(["mot15"]), server.starts) == (0, [0])
    assert {path.parents[1].name for path in tmp_path.glob("data/mot15/*/det/det.txt")} == set(names[:4])


@pytest.mark.parametrize("answer", [None, b"<html>This site has moved</html>"])
def test_a_dead_address_falls_back_on_its_copy(server, image, monkeypatch, answer):
    url = DATA_SETS["otb"].url
    monkeypatch.setitem(FALLBACKS, url, url.replace("{name}", "copy/{name}"))
    server.files = {"/Man.zip": answer, "/copy/Man.zip": zipped(otb())}
    assert main(["otb", "Man", "--url", url]) == 1
    server.files["/Girl.zip"] = zipped(
        {name.replace("Man", "Girl"): content for name, content in otb().items()}
    )
    assert (main(["otb", "Man", "Girl"]), image.read_bytes()) == (0, IMAGE)  # the copy lacks Girl


def test_an_archive_without_seqinfo_gets_the_published_frame_rates(server, tmp_path, capsys):
    names = ["PETS09-S2L1", "AVG-TownCentre", "KITTI-13", "Mine"]
    files = {f"2DMOT2015/{name}/{file}": "1" for name in names for file in ("img1/1.jpg", "det/det.txt")}
    server.files["/MOT15.zip"] = zipped(files | {"2DMOT2015/KITTI-13/seqinfo.ini": "frameRate=11"})
    assert main(["mot15", *names]) == 0
    assert [read_seqinfo(tmp_path / "data/mot15" / name).fps for name in names] == [7, 2.5, 11, None]
    assert "Mine states no frame rate" in capsys.readouterr().err
    (tmp_path / "data/mot15/PETS09-S2L1/seqinfo.ini").unlink()
    assert main(["mot15", "PETS09-S2L1"]) == 0
    assert "frameRate=7" in capsys.readouterr().err


def test_a_broken_download_resumes_within_a_run_and_across_runs(server, image, capsys):
    server.breaks_after = 2000
    assert main(["otb", "Man"]) == 1
    assert "again to resume" in capsys.readouterr().err
    assert (main(["otb", "Man"]), image.read_bytes()) == (0, IMAGE)
    assert server.starts == [0, 2000, 4000, 6000, 8000, 10000]


@pytest.mark.parametrize("can_resume", [True, False])
def test_a_changed_file_or_a_plain_server_starts_again(server, image, can_resume):
    server.breaks_after = 2000
    main(["otb", "Man"])
    content = IMAGE[::-1] if can_resume else IMAGE
    server.files["/Man.zip"], server.can_resume, server.breaks_after = zipped(otb(content)), can_resume, None
    assert (main(["otb", "Man"]), image.read_bytes(), server.starts[-1]) == (0, content, 0)


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        (None, [], "404"),
        (b"<html>moved</html>", [], "no zip file"),
        (zipped(otb()).replace(b"69,48", b"70,48"), [], "CRC"),
        (zipped(otb()), ["--sha256", "00"], "SHA-256"),
    ],
    ids=["missing", "web page", "damaged", "checksum"],
)
def test_a_bad_download_leaves_nothing(server, tmp_path, capsys, body, options, message):
    server.files["/Man.zip"] = body
    assert main(["otb", "Man", *options]) == 1
    assert message in capsys.readouterr().err
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_local_archive_is_unpacked_and_kept(server, tmp_path, image):
    archive = tmp_path / "mine.zip"
    archive.write_bytes(zipped(otb()))
    assert (main(["otb", "--archive", str(archive)]), image.read_bytes()) == (0, IMAGE)
    assert (archive.exists(), server.starts) == (True, [])


def link(name):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = stat.S_IFLNK << 16
    return entry


@pytest.mark.parametrize(
    ("files", "message"),
    [
        *(
            (otb() | {name: "x"}, "outside")
            for name in ("Man/../../x", "Man\\..\\..\\x", "/Man/x", "C:/Man/x")
        ),
        (otb() | {link("Man/x"): ".."}, "is a link"),
        (otb(bytes(2**22)), "over the limit"),
        ({"Man/img/0001.jpg": IMAGE}, "has no groundtruth_rect"),
        ({"Woman/img/0001.jpg": IMAGE}, "no folder called Man"),
    ],
)
def test_an_unsafe_or_incomplete_archive_writes_nothing(tmp_path, capsys, files, message):
    archive = tmp_path / "mine.zip"
    archive.write_bytes(zipped(files, zipfile.ZIP_DEFLATED))
    assert main(["otb", "Man", "--archive", str(archive)]) == 2
    assert message in capsys.readouterr().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]


def test_a_sequence_name_cannot_be_a_path(server):
    assert (main(["otb", "../Man"]), server.starts) == (2, [])
