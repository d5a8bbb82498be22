import json

import numpy as np
import pytest
from werkzeug.test import Client

from mottrack.core.opencv import cv2
from mottrack.labelling.app import MAX_BODY_BYTES, LabellingApp

ORIGIN = "http://127.0.0.1:8123"
BOX = {"id": 1, "x": 1, "y": 2.5, "w": 3, "h": 4, "class_id": 0}


@pytest.fixture
def ask(clip):
    """Calls the application directly, without a socket."""
    client = Client(LabellingApp([clip], 8123, "secret", "mottrack report run"))
    key = client.get("/secret/api/run", base_url=ORIGIN).json["clips"][0]["key"]

    def ask(path, method="GET", headers=None, **options):
        headers = {"Origin": ORIGIN} if headers is None else headers
        return client.open(path.format(key=key), method=method, base_url=ORIGIN, headers=headers, **options)

    return ask


@pytest.fixture
def save(ask, clip):
    def save(boxes=(BOX,), number=None, revision=None, **options):
        frames = {number or min(clip.store.frames): {"confirmed": True, "boxes": boxes}}
        body = json.dumps({"revision": revision or clip.store.revision, "frames": frames})
        options = {"data": body, "content_type": "application/json"} | options
        return ask("/secret/api/clips/{key}", "PATCH", **options).status_code

    return save


def test_a_request_needs_the_token_the_host_and_the_origin(ask, save, clip):
    for path in ("/", "/main.js", "/api/run", "/secre/", "/secrets/api/run", "/sécret/"):
        assert ask(path).status_code == 403
    for headers in ({"Host": "other.invalid:8123"}, {"Origin": "http://127.0.0.1:8124"}, {"Origin": "null"}):
        assert ask("/secret/api/run", headers=headers).status_code == 403
        assert save(headers=headers) == 403
    assert save(headers={}) == ask("/secret/api/finish", "POST", headers={}).status_code == 403
    assert not clip.store.confirmed
    assert save() == 200


def test_only_the_page_and_the_frames_are_served(ask):
    page = ask("/secret/", headers={})
    assert page.mimetype == "text/html"
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    for path in ("../app.py", "..%2Fapp.py", "run.json", "api/clips/other", "api/clips/{key}/still/41.jpg"):
        assert ask(f"/secret/{path}").status_code == 404


def test_each_picture_is_that_of_its_frame_in_any_order(ask):
    for number in (30, 31, 2, 40, 1):
        jpeg = ask(f"/secret/api/clips/{{key}}/still/{number}.jpg").data
        image = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
        assert np.median(image) == pytest.approx(4 * number, abs=1.9)


def test_bad_and_stale_changes_are_refused(save, clip, reopen):
    for fault in ({"w": 0}, {"x": float("nan")}, {"y": 1e12}, {"id": "1"}, {"class_id": 5}, {"more": 1}):
        assert save([BOX | fault]) == 400
    assert save([BOX, BOX]) == save(number=1000) == save(data="{") == 400
    assert save(content_type="text/plain") == 415
    assert save(data=" " * (MAX_BODY_BYTES + 1)) == 413
    assert not reopen().store.confirmed
    revision = clip.store.revision
    assert (save(), save([], revision=revision)) == (200, 409)
    assert [frame.boxes[0].model_dump() for frame in reopen().store.confirmed.values()] == [BOX]
