"""A user at the labelling page, in headless Chromium, against the real command."""

import csv
import socket
import subprocess
import sys

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait

import mottrack
from mottrack.cli.main import main


@pytest.fixture
def start(run):
    """Starts the command, and gives its process and the address that it printed."""
    started = []

    def start(*options):
        command = [sys.executable, "-m", "mottrack", "label", str(run), "--no-browser", *options]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return started[-1], started[-1].stdout.readline().split()[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


class User:
    """Knows the page only by what it shows. Places are in the frame's pixels."""

    def __init__(self, page):
        self.page = page

    def open(self, address, width=1100):
        screen = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        self.page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.page.get(address)
        self.wait(lambda: self.frame)

    def find(self, selector):
        return self.page.find_element("css selector", selector)

    def wait(self, condition):
        WebDriverWait(self.page, 30, 0.02).until(lambda _: condition())

    def reads(self, selector, words):
        self.wait(lambda: words in self.find(selector).text)

    @property
    def frame(self):
        return int(self.find("#stage").get_attribute("data-frame") or 0)

    def press(self, *keys, holding=None):
        chain = ActionChains(self.page)
        if holding:
            chain.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            chain.send_keys(*keys).perform()

    def go(self, key):
        before = self.frame
        self.press(key)
        self.wait(lambda: self.frame not in (0, before))

    def drag(self, start, end=None):
        stage = self.find("#stage").rect
        scale = min((stage["width"] - 36) / 320, (stage["height"] - 36) / 240)
        middle = np.array([stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2])
        first, last = (
            np.rint(middle + (np.array(at) - [160, 120]) * scale).tolist() for at in (start, end or start)
        )
        actions = ActionBuilder(self.page, duration=0)
        actions.pointer_action.move_to_location(*first).pointer_down().move_to_location(*last).pointer_up()
        actions.perform()

    def id_at(self, x, y):
        self.drag((x, y))
        return self.find(".box.selected").get_attribute("data-id")

    def point_at(self, target):
        self.find(f".card[data-id='{target}'] .earlier").click()

    @property
    def boxes(self):
        return self.page.execute_script("return document.querySelectorAll('.box').length")


@pytest.fixture
def user(browser):
    yield User(browser)
    faults = [entry for entry in browser.get_log("browser") if entry["source"] != "network"]
    browser.get("about:blank")
    assert faults == []


def test_a_clip_is_labelled_across_a_killed_server_and_ranked(user, start, run, truth, capsys):
    server, address = start("--frames", "4")
    user.open(address)
    numbers, ids = [], {}

    def correct():
        """Each drafted box lies 4 pixels too far right, and target 3 has none."""
        numbers.append(user.frame)
        (x1, y1, _, _), (x2, y2, _, _), (x3, y3, w, h) = truth.at(user.frame).boxes.tolist()
        found = user.id_at(x1 + 24, y1 + 30)
        user.press(Keys.LEFT * 4)
        if ids.setdefault(1, found) != found:
            ids["fixes"] = ids.get("fixes", 0) + 1
            user.point_at(ids[1])
        user.drag((x2 + 24, y2 + 30), (x2 + 20, y2 + 30))
        user.drag((x3, y3), (x3 + w, y3 + h - 20))
        user.drag((x3 + w / 2, y3 + h - 20), (x3 + w / 2, y3 + h))
        if len(numbers) > 1:
            user.press("i", Keys.ENTER)  # the one target that is not in this frame yet

    user.drag((294, 200))
    user.press("x", holding=Keys.SHIFT)  # the ghost, in all frames
    user.press("z", holding=Keys.CONTROL)
    assert user.boxes == 3
    user.press("y", holding=Keys.CONTROL)
    correct()
    user.go(Keys.ENTER)
    user.press(" ")
    user.reads("#shown", f"frame {numbers[0]}")
    user.press(Keys.ESCAPE)
    correct()
    user.go(Keys.ENTER)
    user.reads("#saving", "Saved")

    server.kill()
    server.wait()
    assert list(mottrack.read_tracks(run / "labels" / "clip.xml").scope.frames) == numbers
    user.reads("#trouble", "does not answer")
    correct()
    user.reads("#saving", "Not saved")
    server, again = start()
    assert again == address
    user.reads("#saving", "Saved")
    user.open(address)
    user.reads("#progress-text", "2 of 4")
    user.go(Keys.ENTER)
    correct()
    user.press(Keys.ENTER)
    user.reads("#done", f"mottrack report {run}")
    user.press(Keys.ENTER)
    assert f"Next: mottrack report {run}" in server.communicate(timeout=30)[0]
    assert server.returncode == 0

    assert ids["fixes"] == 1  # the fix of the traded ids carried on to the last frame
    labels, wanted = (
        mottrack.read_tracks(run / "labels" / "clip.xml"),
        truth.select(np.isin(truth.frames, numbers)),
    )
    assert mottrack.evaluate(wanted, labels).pooled["IDF1"] == 100
    by_height = [
        one.boxes[np.lexsort((one.frames, np.rint(one.boxes[:, 1] / 80)))] for one in (labels, wanted)
    ]
    np.testing.assert_allclose(*by_height, atol=1)
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(run), "--format", "csv"])
    ranking = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [row["tracker"] for row in ranking] == ["tight", "loose"]
    assert [(float(row["FN"]), float(row["FP"])) for row in ranking] == [
        (4, 4)
    ] * 2  # target 3, and the ghost


def test_unsaved_work_outlives_its_page_and_overwrites_nothing_unasked(user, start, reopen):
    server, address = start("--frames", "3")
    user.open(address, width=360)
    assert user.page.execute_script("return document.documentElement.scrollWidth") <= 360
    user.press("s", "c")
    user.reads(".box.selected", "<b>car</b>")
    user.reads("#saving", "Saved")
    number, saved = user.frame, reopen().store.frames
    assert {box.class_id for frame in saved.values() for box in frame.boxes} == {0, 2}

    server.kill()
    server.wait()
    user.press("x")
    user.reads("#saving", "Not saved")
    user.page.get("about:blank")
    theirs = saved[number].model_copy(update={"boxes": ()})
    reopen().store.update({number: theirs})
    user.open(start()[1])
    user.reads("#conflict", f"Frame {number} changed both here and in another")
    assert reopen().store.frames[number] == theirs
    user.find("#keep-mine").click()
    user.reads("#saving", "Saved")
    assert len(reopen().store.frames[number].boxes) == user.boxes == 2


def test_a_port_that_is_taken_is_refused(label):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be used" in label("--port", taken.getsockname()[1], status=2)
