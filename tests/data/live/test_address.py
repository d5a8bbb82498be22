from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from mottrack import InputError, open_sequence
from mottrack.data.live.address import Camera, live_source, name_of


@pytest.mark.parametrize("host", ["127.0.0.1:554", "nvr", "[::1]:8554"])
@pytest.mark.parametrize(
    "password", ["hush", "hu@sh", "12/hush", "h@u/s:h#1?", "a?hush=b", "hush é'[]\\", "100%"]
)
def test_any_password_reaches_the_server_and_is_not_shown(password, host):
    address = live_source(f"RTSP://admin:{password}@{host}/cam/1")
    parts = urlsplit(address.url)
    assert (unquote(parts.password), parts.netloc.rpartition("@")[2], parts.path) == (
        password,
        host,
        "/cam/1",
    )
    assert str(address) == f"rtsp://{host}/cam/1"
    assert "admin" not in repr(address) + name_of(address)


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("http://nvr/video.cgi?user=a&pwd=hush", "http://nvr/video.cgi?…"),
        ("http://nvr:80/video.cgi?password=a@hush", "http://…"),
        ("rtsp://nvr/user=admin_password=hush_channel=1.sdp", "rtsp://nvr/…"),
        ("https://a:hu%40sh@nvr/a/b;token=hush", "https://nvr/a/…"),
        ("http://127.0.0.1:80/clip@2x.mp4", "http://…"),
    ],
)
def test_the_rest_of_an_address_is_sent_as_it_is_and_shown_only_where_plain(given, shown):
    for address in (live_source(given), live_source(Path(given))):
        assert (address.url, str(address)) == (given, shown)


@pytest.mark.parametrize("given", ["rtsp://admin:hush", "rtmp://a:hush@nvr/x", "http://?token=hush"])
def test_a_malformed_address_is_refused_without_being_shown(given):
    with pytest.raises(InputError, match="a stream's address must") as refusal:
        live_source(given)
    assert "hush" not in repr(refusal.value)


@pytest.mark.parametrize(
    "given", ["rtsp://a:hush@nvr/x", Path("/runs/http:/nvr/x?pwd=hush"), "admin:hush@nvr/x"]
)
def test_open_sequence_refuses_an_address_without_showing_it(given, tmp_path):
    for path, detections in ((given, None), (tmp_path, given)):
        with pytest.raises(InputError, match="address") as refusal:
            open_sequence(path, detections=detections)
        assert "hush" not in repr(refusal.value)


def test_a_number_is_a_camera_unless_a_folder_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("0001").mkdir()
    sources = [live_source(one) for one in ("0001", "1", 1, "/dev/video1", "1.mp4", "C:/clips/a.mp4")]
    assert sources == [None, Camera(1), Camera(1), Camera(1), None, None]
