"""Whether memory stays flat while `mottrack track` follows a stream, served here on loopback."""

import gc
import socketserver
import tempfile
import threading
import time
import tracemalloc
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import mottrack
from benchmarks.ratio import Ratio
from mottrack.core.opencv import cv2

EARLY, LATE = 500, 2500  # tracked frames
TARGETS, LIFE = 10, 50  # each target lives this many frames, so that ids keep coming
held = {}


class Camera(socketserver.StreamRequestHandler):
    def handle(self):
        ground = cv2.resize(np.random.default_rng(0).integers(0, 255, (12, 16, 3), np.uint8), (160, 120))
        jpeg = cv2.imencode(".jpg", ground)[1].tobytes()
        part = b"--a\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg)
        with suppress(OSError):
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=a\r\n\r\n")
            while True:
                self.wfile.write(part)
                time.sleep(0.01)


class Walkers(mottrack.Detector):
    """Also the probe: it weighs the heap on two frames, and then presses Ctrl-C."""

    count = 0

    def find(self, frame):
        self.count += 1
        if self.count in (EARLY, LATE):
            gc.collect()
            held[self.count] = tracemalloc.get_traced_memory()[0]
        if self.count == LATE:
            raise KeyboardInterrupt
        steps = (self.count + 5 * np.arange(TARGETS)) % LIFE
        return mottrack.Detections([[2 * step, 12 * row, 20, 10] for row, step in enumerate(steps)], 0.9)


def measure(trackers=("bis-pf", "bytetrack")):
    with socketserver.TCPServer(("127.0.0.1", 0), Camera) as server, tempfile.TemporaryDirectory() as folder:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_address[1]}"
        arguments = {"detector": f"{__name__}:Walkers", "output": Path(folder) / "tracks.txt"}
        for tracker in trackers:
            with warnings.catch_warnings(action="ignore"), suppress(KeyboardInterrupt):
                mottrack.track(address, tracker, max_frames=100, **arguments)  # compiles
                tracemalloc.start()
                mottrack.track(address, tracker, **arguments)
            tracemalloc.stop()
            rows = len(mottrack.read_tracks(arguments["output"])) * (LATE - EARLY) / LATE
            growth, history = held[LATE] - held[EARLY], rows * 7 * 8  # a row has seven numbers
            yield Ratio(
                f"{tracker} on a stream: growth of the heap / size of the rows written",
                growth / history,
                f"{growth / 1e3:.0f} kB / {history / 1e3:.0f} kB over {LATE - EARLY} frames",
                at_most=0.1,
            )
        server.shutdown()
