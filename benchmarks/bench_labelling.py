"""How long the labelling page takes to answer a key, with 50 boxes on a 1080p frame, in headless Chromium."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import mottrack
from benchmarks.ratio import MOTTRACK, Ratio, UnavailableError
from mottrack.data.synthetic import synthetic_sequence
from mottrack.report.video.writer import write_video

BOXES, FRAMES, PRESSES = 50, 40, 18
LIMIT_MS = 100
FLAGS = ["--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update"]

# From the key's own timestamp until a frame has been drawn with the right picture and its boxes.
STOPWATCH = """
addEventListener("keydown", event => {
  window.answered = new Promise(function check(resolve) {
    requestAnimationFrame(() => document.getElementById("stage").dataset.frame
      ? setTimeout(() => resolve(performance.now() - event.timeStamp)) : check(resolve));
  });
}, true);
"""


def measure():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        raise UnavailableError("needs chromium and chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.arguments.extend(FLAGS + ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0))
    with tempfile.TemporaryDirectory() as folder:
        command = [*MOTTRACK, "label", _crowded_run(Path(folder)), "--no-browser"]
        server = subprocess.Popen(
            command, stdout=subprocess.PIPE, env=os.environ | {"XDG_CACHE_HOME": folder}
        )
        try:
            with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as page:
                page.set_window_size(1920, 1080)
                page.get(server.stdout.readline().split()[-1].decode())
                yield from _time_keys(page)
        finally:
            server.terminate()
            server.communicate()


def _crowded_run(folder):
    scene = synthetic_sequence("crowd", targets=BOXES + BOXES // 4, frames=FRAMES, width=1920)
    write_video(folder / "clip.mp4", (frame.image[-1080:] for frame in scene), scene.fps)
    truth = scene.ground_truth
    place_in_frame = np.arange(len(truth)) - np.searchsorted(truth.frames, truth.frames)
    truth = truth.select(place_in_frame < BOXES)  # of the spare walkers, some are out of view
    tracks = mottrack.Tracks(truth.frames, truth.ids, truth.boxes - [0, scene.size[1] - 1080, 0, 0])
    mottrack.write_tracks(folder / "tracks.txt", tracks)
    config = {
        "sequences": [{"path": str(folder / "clip.mp4"), "detections": str(folder / "tracks.txt")}],
        "trackers": [{"label": "truth", "results": str(folder / "tracks.txt")}],
    }
    return mottrack.run(config, output=folder / "run", jobs=1).path


def _time_keys(page):
    from selenium.webdriver import ActionChains, Keys

    page.implicitly_wait(30)
    page.find_element("css selector", ".box")
    page.execute_script(STOPWATCH)
    actions = {
        "confirm and go on": [Keys.ENTER],
        "select": ["s"],
        "move": [Keys.RIGHT],
        "new id": ["n"],
        "zoom": ["+", "-"],
    }
    for action, keys in actions.items():
        times = []
        for press in range(PRESSES):
            time.sleep(0.3)  # a quick user
            ActionChains(page).send_keys(keys[press % len(keys)]).perform()
            times.append(page.execute_script("return window.answered"))
        boxes = len(page.find_elements("css selector", ".box"))
        detail = f"slowest of {PRESSES}: {max(times):.0f} ms, median {np.median(times):.0f} ms; {boxes} boxes"
        yield Ratio(
            f"labelling page, {action}: time / {LIMIT_MS} ms", max(times) / LIMIT_MS, detail, at_most=1
        )
