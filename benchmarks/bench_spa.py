"""SPA: the cost of a frame against OpenCV's background model and flow, and how well it divides crossings."""

import time
from itertools import islice

import numpy as np

import mottrack
from benchmarks.ratio import Ratio, data_dir
from mottrack.core.boxes import intersection, iou_matrix
from mottrack.core.opencv import cv2
from mottrack.trackers.particle.association import best_pairs

FRAMES, WARM_UP = 160, 20
SAME_TARGET = 0.3  # IoU


def frame_seconds(make_step, frames):
    """The mean time of a step, taking for each frame the quicker of two passes."""
    times = np.empty((2, len(frames)))
    for repeat in times:
        step = make_step()
        for index, frame in enumerate(frames):
            started = time.perf_counter()
            step(*frame)
            repeat[index] = time.perf_counter() - started
    return times.min(axis=0)[WARM_UP:].mean()


def opencv_step():
    mixture, greys = cv2.createBackgroundSubtractorMOG2(), []
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)

    def step(image, _):
        mixture.apply(image)
        greys[:] = *greys[-1:], cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        flow.calc(greys[0], greys[-1], None)

    return step


def cost():
    pets = mottrack.open_sequence(data_dir() / "mot15" / "PETS09-S2L1")
    frames = [(frame.image, pets.detections.get(frame.number)) for frame in islice(pets, FRAMES)]
    ours = frame_seconds(lambda: mottrack.create_tracker("spa", fps=pets.fps).update, frames)
    theirs = frame_seconds(opencv_step, frames)
    detail = f"{1e3 * ours:.1f} ms / {1e3 * theirs:.1f} ms"
    return Ratio("a spa frame on PETS / MOG2 and fast DIS flow", ours / theirs, detail, at_most=1)


def crossing_pixels(scene, oracle=True, **params):
    """Of the visible pixels of walkers whose boxes overlap: how many get the right id, and their number.

    Pixels that the foreground misses, or whose walker has no track, are wrong. The `oracle` detects every
    walker, with the scene's noise; the scene's own detector misses those who are half hidden.
    """
    detector = mottrack.create_detector("oracle", truth=scene.ground_truth, noise=scene.params.noise)
    tracker, masks = mottrack.create_tracker("spa", **params), {}
    for frame in scene:
        tracker.update(frame, detector.detect(frame) if oracle else scene.detections.get(frame.number))
        state = tracker.diagnostics()
        masks[state["frame"]] = state["mask"]
    tracks, right, total = tracker.finish(), 0, 0
    for number, mask in masks.items():
        truth, found, exact = scene.ground_truth.at(number), tracks.at(number), scene.mask(number)
        track_of = dict(zip(*best_pairs(iou_matrix(truth.boxes, found.boxes) - SAME_TARGET), strict=True))
        overlapping = (intersection(truth.boxes[:, None], truth.boxes[None]) > 0).sum(axis=1) > 1
        for walker in np.flatnonzero(overlapping):
            labels = mask[exact == truth.ids[walker]]
            right += np.count_nonzero(labels == found.ids[track_of[walker]]) if walker in track_of else 0
            total += len(labels)
    return right, total


def measure():
    scenes = [mottrack.synthetic_sequence("crowd", seed=seed, frames=150, width=480) for seed in range(3)]

    def share(**options):
        return np.divide(*np.sum([crossing_pixels(scene, **options) for scene in scenes], axis=0))

    for oracle, detector in ((True, "every walker detected"), (False, "the scene's detector")):
        spa, kmeans = share(oracle=oracle), share(oracle=oracle, segmentation="kmeans")
        if oracle:
            yield Ratio(f"right pixels in crossings, {detector}", spa, f"{spa:.1%}", at_least=0.9)
        detail = f"{spa:.1%} / {kmeans:.1%}"
        yield Ratio(f"right pixels by spa / by K-means, {detector}", spa / kmeans, detail, at_least=1)
    yield cost()
