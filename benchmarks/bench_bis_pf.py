"""BIS-PF on the balls: against OpenCV's histograms, and with ten times the targets."""

import time

import numpy as np

import mottrack
from benchmarks.ratio import Ratio, best_seconds
from mottrack.core.opencv import cv2

FRAMES, WARM_UP = 90, 30


def step_seconds(targets):
    """The mean time of a whole step once the balls have begun to meet, with the last frame and particles."""
    scene = mottrack.synthetic_sequence("balls", targets=targets, frames=FRAMES, start="boxes")
    images = [frame.image for frame in scene]
    times = np.empty((3, FRAMES))
    for repeat in times:
        tracker = mottrack.create_tracker("bis-pf", boxes=scene.start_boxes.boxes, particles=400, draws=4000)
        for index, image in enumerate(images):
            started = time.perf_counter()
            tracker.update(image)
            repeat[index] = time.perf_counter() - started
    particles = np.concatenate(list(tracker.diagnostics()["particles"].values()))
    return times.min(axis=0)[WARM_UP:].mean(), images[-1], particles


def opencv_seconds(image, particles):
    """One histogram and one comparison for each particle; the conversion to HSV is not even counted."""
    hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
    corners = np.clip(particles[:, :2], 0, np.subtract(image.shape[1::-1], 20)).astype(int).tolist()

    def histogram(x, y):
        return cv2.calcHist(
            [hsv[y : y + 20, x : x + 20]], [0, 1, 2], None, [10, 2, 3], [0, 180, 0, 256, 0, 256]
        )

    reference = histogram(*corners[0])
    return best_seconds(
        lambda: [cv2.compareHist(reference, histogram(x, y), cv2.HISTCMP_BHATTACHARYYA) for x, y in corners]
    )


def measure():
    few, image, particles = step_seconds(36)
    loop = opencv_seconds(image, particles)
    detail = f"{1e3 * loop:.1f} ms / {1e3 * few:.1f} ms"
    yield Ratio(
        f"{len(particles):,} OpenCV likelihoods / a step for 36 balls", loop / few, detail, at_least=8
    )
    many = step_seconds(360)[0]
    yield Ratio(
        "a step for 360 balls / for 36", many / few, f"{1e3 * many:.1f} ms / {1e3 * few:.1f} ms", at_most=12
    )
