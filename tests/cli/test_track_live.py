"""`track` on real streams, served on loopback. No assertion depends on how fast the machine is."""

import io
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest

import mottrack
from mottrack.cli.main import main
from mottrack.data.live import connection
from mottrack.data.live.timeline import LiveTimeline
from mottrack.trackers import TRACKERS
from tests.plugins.loopback import FPS, Server, encoded, file, live, number_in, silence

LOGIN = "admin:hu@sh/#1?"
KINDS = [("rtsp", "h264"), ("http", "mpegts"), ("http", "mpjpeg")]


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_SECONDS", 60)  # a busy machine is no silent server
    monkeypatch.setattr(connection, "_BACKLOG_SECONDS", 60)
    servers = []
    yield lambda *scripts, **options: servers.append(Server(*scripts, **options)) or servers[-1]
    for server in servers:
        server.close()


@pytest.fixture
def seen(monkeypatch):
    """What the tracker `spy` was given. It answers with one box, and first calls `seen.hook(frame)`."""
    seen = SimpleNamespace(frames=[], detected=[], hook=lambda frame: None)

    class Spy(mottrack.Tracker):
        def step(self, frame, detections):
            seen.hook(frame)
            seen.frames.append(frame)
            seen.detected.append(detections is not mottrack.Detections.skipped())
            return mottrack.Tracks(frame.number, [1], [[number_in(frame.image), 0, 5, 5]])

    load = TRACKERS.load
    monkeypatch.setattr(TRACKERS, "load", lambda name: Spy if name == "spy" else load(name))
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(corner=lambda image: [[0, 0, 10, 10, 1]]))
    return seen


@pytest.fixture
def track(seen, tmp_path, monkeypatch, capfd):
    """Runs the command, giving its status and its words. No password may be in those, or in any file."""
    monkeypatch.chdir(tmp_path)

    def run(source, arguments=""):
        with pytest.raises(SystemExit) as stop:
            main(["track", source, "-t", "spy", "--detector", "mine:corner", *arguments.split()])
        said = "".join(capfd.readouterr())
        stored = "".join(path.name + path.read_text() for path in Path().iterdir())
        assert "hu@sh" not in said + stored
        assert "hush" not in said + stored
        return stop.value.code, said

    return run


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("scheme", "kind"), KINDS)
def test_a_slow_tracker_skips_frames_and_each_row_is_written_at_once(
    track, seen, serve, monkeypatch, scheme, kind
):
    server, lines, arrived, place = serve(live(kind), login=LOGIN), [], [], LiveTimeline.place
    monkeypatch.setattr(LiveTimeline, "place", lambda *picture: arrived.append(place(*picture)))

    def dawdle(frame):
        lines.append(sum(len(path.read_text().splitlines()) for path in Path().glob("*.txt")))
        wait_until(lambda: len(arrived) > frame.number + 3)

    seen.hook = dawdle
    status, said = track(
        f"{scheme}://{LOGIN}@{server.place}/cam?token=hush", "--max-frames 5 --detect-every 2"
    )
    (output,) = Path().glob("127.0.0.1-*-cam-*-spy.txt")
    tracks = mottrack.read_tracks(output)
    assert (status, lines, "5 boxes in 5 frames, with" in said) == (0, [0, 1, 2, 3, 4], True)
    assert tracks.frames.tolist() == tracks.boxes[:, 0].tolist()
    assert tracks.frames[0] == 1
    assert np.diff(tracks.frames).min() >= 3
    assert seen.detected == [True, False, True, False, True]
    assert "token=hush" in server.requests[-1]
    if kind != "mpjpeg":
        assert [frame.time for frame in seen.frames] == pytest.approx((tracks.frames - 1) / FPS)


@pytest.mark.parametrize(("scheme", "kind"), KINDS[::2])
def test_it_reconnects_and_keeps_to_the_first_size(track, seen, serve, scheme, kind):
    server = serve(live(kind, 12), file(b"", "503 Busy"), live(kind, size=(128, 48)))
    status, said = track(f"{scheme}://{server.place}/cam", "--max-frames 14")
    assert status == 0
    assert all(words in said for words in ("lost", "reconnected after", "changes size from 64×48 to 128×48"))
    assert {frame.size for frame in seen.frames} == {(64, 48)}
    steps = np.diff([frame.time for frame in seen.frames])
    assert steps.min() > 0
    assert steps.max() > 0.7  # the two pauses before the attempts


def test_it_gives_up_on_a_stream_that_stays_away(track, serve):
    server = serve(live("mpegts", 12), file(b"", "404 Not Found"))
    status, said = track(f"http://{server.place}/cam", "--reconnect 0.1 -o out.txt")
    assert (status, "gave up after 0.1 s without a picture: the server has no stream" in said) == (1, True)
    assert mottrack.read_tracks("out.txt").frames[-1] == 12


def test_packets_are_dropped_when_even_decoding_is_too_slow(track, seen, serve, monkeypatch):
    clock, decode = [0.0], connection.Connection._decode

    def decode_for_three_seconds(*packet):
        clock[0] += 3
        return decode(*packet)

    monkeypatch.setattr(connection, "_MAX_THREADS", 1)
    monkeypatch.setattr(connection, "_BACKLOG_SECONDS", 2)
    monkeypatch.setattr(connection, "monotonic", lambda: clock[0])
    monkeypatch.setattr(connection.Connection, "_decode", decode_for_three_seconds)
    assert track(f"http://{serve(live('mpegts')).place}", "--max-frames 3 -o out.txt")[0] == 0
    tracks = mottrack.read_tracks("out.txt")
    assert (tracks.frames % 10).tolist() == [1, 1, 1]  # keyframes
    assert tracks.frames.tolist() == tracks.boxes[:, 0].tolist()


@pytest.mark.parametrize("kind", ["mpegts", "mp4"])
def test_a_file_is_tracked_whole_and_ends(seen, serve, kind):
    data = b"".join(encoded(kind, 40))
    if kind == "mp4":  # its index comes last, and here beyond what FFmpeg buffers
        place = data.index(b"moov") - 4
        data = data[:place] + (2**18 + 8).to_bytes(4) + b"free" + bytes(2**18) + data[place:]
    seen.hook = lambda frame: time.sleep(0.1 * (frame.number == 2))
    server = serve(file(data))
    tracks = mottrack.track(f"http://{server.place}/clip", "spy", detector="mine:corner")
    assert tracks.frames.tolist() == tracks.boxes[:, 0].tolist() == list(range(1, 41))
    assert [frame._time for frame in seen.frames] == [None] * 40


def test_a_file_without_a_length_ends_when_it_starts_over(seen, serve, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "monotonic", lambda: 0.0)  # as on a machine that is never busy
    server = serve(file(b"".join(encoded("mpegts", 20)), length=False))
    with pytest.warns(UserWarning, match="lost|is a recording and has ended"):
        tracks = mottrack.track(
            f"http://{server.place}", "spy", detector="mine:corner", output=tmp_path / "a.txt"
        )
    assert tracks.frames[-1] == 20


def test_a_download_that_breaks_off_is_a_failure(track, serve):
    data = b"".join(encoded("mpegts", 40))
    status, said = track(f"http://{serve(file(data, length=2 * len(data))).place}", "-o out.txt")
    assert (status, "the recording broke off" in said, len(mottrack.read_tracks("out.txt")) > 30) == (
        1,
        True,
        True,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_wait_for_a_silent_stream(serve, tmp_path, number):
    server, output = serve(live("mpjpeg", 20, then=silence), silence), tmp_path / "out.txt"
    (tmp_path / "mine.py").write_text(
        "import mottrack\nclass Still(mottrack.Tracker):\n    starts_from = ('boxes',)\n"
        "    def step(self, frame, detections): return mottrack.Tracks(frame.number, [1], [[1, 1, 5, 5]])\n"
    )
    command = [sys.executable, "-m", "mottrack", "track", f"http://{server.place}", "-t", "mine:Still"]
    with subprocess.Popen(
        [*command, "--box", "1,1,5,5", "-o", output], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_until(lambda: output.exists() and "\n20," in output.read_text())
            process.send_signal(number)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, "stopped after frame 20" in said, "Traceback" in said) == (
        128 + number,
        True,
        False,
    )


def test_ctrl_c_ends_the_wait_for_the_first_picture(track, serve):
    server = serve(silence)
    threading.Thread(target=lambda: server.asked.wait() and signal.raise_signal(signal.SIGINT)).start()
    assert (track(f"rtsp://{server.place}")[0], list(Path().iterdir())) == (130, [])


@pytest.mark.parametrize(
    ("scheme", "script", "cause"),
    [
        ("rtsp", "wrong password", "wants a user name and password"),
        ("http", "wrong password", "wants a user name and password"),
        ("rtsp", "no server", "refused"),
        ("https", "no server", "refused"),
        ("rtsp", silence, "sent no video for 0.3 s"),
        ("http", silence, "sent no video for 0.3 s"),
        ("http", file(b"<html>Log in</html>" * 50), "not a video"),
        ("http", file(encoded("mjpeg", 1)[0]), "single image"),
    ],
)
def test_a_bad_stream_is_refused_with_its_cause_and_without_its_password(
    serve, monkeypatch, caplog, request, scheme, script, cause
):
    if script is silence:
        monkeypatch.setattr(connection, "ANSWER_SECONDS", 0.3)
    caplog.set_level(1, "libav")
    av.logging.set_level(av.logging.TRACE)
    request.addfinalizer(lambda: av.logging.set_level(None))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        place = serve(script, login="a:b" if script == "wrong password" else None).place
        place = f"127.0.0.1:{deaf.getsockname()[1]}" if script == "no server" else place
        address = f"{scheme}://admin:hush@{place}/cam?pwd=hush"
        with pytest.raises(mottrack.InputError, match=cause) as refusal:
            mottrack.track(address, "pf")
    assert refusal.value.__context__ is None
    assert "hush" not in "".join(
        [*traceback.format_exception(refusal.value), repr(refusal.value), caplog.text]
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-t dcem", "dcem is an offline tracker"),
        ("--link", "--link works offline"),
        ("--render out.mp4", "--render reads the frames again"),
        ("--reconnect -1", "0 or more seconds"),
    ],
)
def test_what_needs_a_file_is_refused_before_connecting(track, serve, arguments, cause):
    server = serve(silence)
    status, said = track(f"rtsp://{LOGIN}@{server.place}", arguments)
    assert (status, cause in said, server.requests) == (2, True, [])


def test_python_needs_an_end_or_a_file_and_leaves_no_thread(seen, serve):
    address = f"http://{serve(live('mpjpeg')).place}"
    wait_until(lambda: "mottrack-receiver" not in {one.name for one in threading.enumerate()})
    with pytest.raises(mottrack.InputError, match="has no end"):
        mottrack.track(address, "spy", detector="mine:corner")
    assert len(mottrack.track(address, "spy", detector="mine:corner", max_frames=2)) == 2
    wait_until(lambda: "mottrack-receiver" not in {one.name for one in threading.enumerate()})


@pytest.mark.parametrize(
    ("platform", "device", "kind"),
    [
        ("linux", "/dev/video1", "v4l2"),
        ("darwin", "1:none", "avfoundation"),
        ("win32", "video=Rear", "dshow"),
    ],
)
def test_a_camera_is_opened_by_its_platforms_interface(track, monkeypatch, platform, device, kind):
    opened, open_file = [], av.open
    data = b"".join(encoded("mpegts", 40))
    devices = {"Microphone": "audio", "Front": "video", "Rear": "video"}
    listed = [SimpleNamespace(name=name, media_types=[media]) for name, media in devices.items()]
    monkeypatch.setattr(connection, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(av, "enumerate_input_devices", lambda name: listed)
    monkeypatch.setattr(av, "open", lambda **given: opened.append(given) or open_file(io.BytesIO(data)))
    assert track("1", "--max-frames 1")[0] == 0
    assert (opened[0]["file"], opened[0]["format"], len(list(Path().glob("camera-1-*")))) == (device, kind, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may ask the user for permission")
def test_a_camera_that_does_not_exist(track):
    assert track("9876") == (
        2,
        "error: camera 9876: there is no such camera, nor a file or folder of this name\n",
    )
