"""Our trackers and evaluator against their peers, inside a process and as whole commands; and how they scale.

Inside a process, each side is handed its input ready made. MOTTRACK_REFERENCE may name a script that takes
TRUTH RESULT, to stand in for our own call of TrackEval.
"""

import math
import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.ratio import (
    MOTTRACK,
    Ratio,
    Row,
    best_of_each,
    data_dir,
    peak_megabytes,
    process,
    require,
    seconds,
)
from mottrack import (
    Detections,
    Frame,
    create_tracker,
    evaluate,
    open_sequence,
    read_tracks,
    synthetic_sequence,
    write_tracks,
)
from mottrack.core.opencv import cv2

PEERS = [sys.executable, peers.__file__]
AGAINST_BYTETRACK = [
    ("bis-pf", "mot17/MOT17-04", 1 / 3),
    ("bis-pf", "dancetrack/dancetrack0004", 1 / 1.5),
    ("dcem", "mot17/MOT17-04", 1.5),
]
AGAINST_DECODING = {"bis-pf": 0.7, "npf": 0.7, "dcem": 0.7, "rbpf": 1.5, "spa": 4}
WARM_UP = 30  # frames, in which kernels are loaded
FRAMES, TARGETS, GROWTH = 300, 12, 10


def measure():
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "tracks.txt")
        for tracker, path, goal in AGAINST_BYTETRACK:
            name = f"{tracker}, {Path(path).name}, boxes only"
            yield Row(f"{name}, inner", partial(boxes_inner, name, tracker, path, goal))
            yield Row(f"{name}, whole process", partial(boxes_whole, name, tracker, path, output))
        for tracker, goal in AGAINST_DECODING.items():
            name = f"{tracker}, PETS, with frames"
            yield Row(f"{name}, inner", partial(frames_inner, name, tracker, goal))
            yield Row(f"{name}, whole process", partial(frames_whole, name, tracker, output))
        yield Row("eval, MOT17-04, inner", partial(eval_inner, output))
        yield Row("eval, MOT17-04, whole process", partial(eval_whole, output))
    for tracker in ("bis-pf", "dcem"):
        yield Row(f"{tracker}, scaling", partial(scaling, tracker))


def track_boxes(name, detections, fps, size):
    tracker = create_tracker(name)
    for number in range(1, max(detections) + 1):
        tracker.update(Frame(None, number, fps, size), detections.get(number))
    return tracker.finish()


def boxes_inner(name, tracker, path, goal):
    require("trackers", "trackforge")
    sequence, file = open_sequence(data_dir() / path), data_dir() / path / "det" / "det.txt"
    boxes = dict(sequence.detections), sequence.fps, sequence.size
    ours, adapted, python, rust = best_of_each(
        [
            partial(track_boxes, tracker, *boxes),
            partial(track_boxes, "bytetrack", *boxes),
            partial(peers.trackers_bytetrack, peers.trackers_input(file)),
            partial(peers.trackforge_bytetrack, peers.trackforge_input(file)),
        ]
    )
    yield Ratio.of(f"{name}, inner / ByteTrack of trackers", ours, python, at_most=goal)
    yield Ratio.of(f"{name}, inner / the same through our adapter", ours, adapted)
    yield Ratio.of(f"{name}, inner / ByteTrack of trackforge", ours, rust)


def boxes_whole(name, tracker, path, output):
    require("trackers", "trackforge")
    folder = data_dir() / path
    theirs = [
        process(*PEERS, peer, folder / "det" / "det.txt", output) for peer in ("trackers", "trackforge")
    ]
    ours, python, rust = best_of_each(
        [process(*MOTTRACK, "track", folder, "-t", tracker, "-o", output), *theirs], 2
    )
    yield Ratio.of(f"{name}, whole process / ByteTrack of trackers", ours, python)
    yield Ratio.of(f"{name}, whole process / ByteTrack of trackforge", ours, rust)


def pets():
    return data_dir() / "mot15" / "PETS09-S2L1"


def frames_inner(name, tracker, goal):
    sequence, files = open_sequence(pets()), sorted((pets() / "img1").glob("*.jpg"))
    track_frames(tracker, sequence, files[:WARM_UP])
    yield Ratio.of(f"{name}, inner / decoding", *track_frames(tracker, sequence, files), at_most=goal)


def track_frames(name, sequence, files):
    """The seconds of tracking and those of decoding, which take turns frame by frame."""
    tracker, images, tracking, decoding = create_tracker(name), [], 0.0, 0.0
    for number, file in enumerate(files, 1):
        decoding += seconds(lambda file=file: images.append(cv2.imread(str(file))))
        frame = Frame(images.pop(), number, sequence.fps)
        tracking += seconds(partial(tracker.update, frame, sequence.detections.get(number)))
    return tracking + seconds(tracker.finish), decoding


def frames_whole(name, tracker, output):
    """One run each, so it counts compilation unless the inner row has run before."""
    ours = process(*MOTTRACK, "track", pets(), "-t", tracker, "-o", output)
    times = best_of_each([ours, process(*PEERS, "decode", pets() / "img1")], 1)
    yield Ratio.of(f"{name}, whole process / decoding", *times)


def files_to_score(output):
    require("trackeval", "motrics")
    folder = data_dir() / "mot17" / "MOT17-04"
    sequence = open_sequence(folder)
    write_tracks(output, track_boxes("bis-pf", sequence.detections, sequence.fps, sequence.size))
    return folder / "gt" / "gt.txt", output


def eval_inner(output):
    files = files_to_score(output)
    ours = partial(evaluate, *map(read_tracks, files), protocol="mot17")
    theirs = partial(peers.motrics_scores, *peers.motrics_input(*files))
    assert math.isclose(ours().pooled["HOTA"], 100 * theirs().hota.hota), "HOTA differs from motrics'"
    yield Ratio.of("eval, MOT17-04, inner / motrics", *best_of_each([ours, theirs]))


def eval_whole(output):
    files, script = files_to_score(output), os.environ.get("MOTTRACK_REFERENCE")
    commands = (
        [*MOTTRACK, "eval"],
        [sys.executable, script] if script else [*PEERS, "trackeval"],
        [*PEERS, "motrics"],
    )
    ours, python, rust = best_of_each([process(*command, *files) for command in commands], 5)
    reference = Path(script).name if script else "TrackEval"
    yield Ratio.of(f"eval, MOT17-04, whole process / {reference}", ours, python, at_most=0.6)
    yield Ratio.of("eval, MOT17-04, whole process / motrics", ours, rust)


def scaling(tracker):
    """Ten small crowds one by one, against the same ten side by side, and against one ten times as long."""
    crowds = [
        synthetic_sequence("crowd", frames=FRAMES, targets=TARGETS, seed=seed) for seed in range(GROWTH)
    ]
    long = synthetic_sequence("crowd", frames=GROWTH * FRAMES, targets=TARGETS)
    fps, (width, height) = long.fps, long.size
    small = [partial(track_boxes, tracker, one.detections, fps, one.size) for one in crowds]
    large = {
        "frames": partial(track_boxes, tracker, long.detections, fps, long.size),
        "targets": partial(track_boxes, tracker, side_by_side(crowds), fps, (GROWTH * width, height)),
    }
    times = best_of_each([*small, *large.values()], 2)
    usual_time, usual_peak = np.mean(times[:GROWTH]), np.mean([peak_megabytes(one) for one in small[:3]])
    for (what, work), time in zip(large.items(), times[GROWTH:], strict=True):
        name = f"{tracker}, scaling to {GROWTH}× the {what}"
        yield Ratio.of(f"{name}: time", time, usual_time, at_most=11)
        yield Ratio.of(f"{name}: peak memory", peak_megabytes(work), usual_peak, "MB", at_most=11)


def side_by_side(scenes):
    def joined(number):
        found = [scene.detections.get(number, Detections()) for scene in scenes]
        boxes = [
            one.boxes + np.array([place * scenes[0].size[0], 0, 0, 0]) for place, one in enumerate(found)
        ]
        return Detections(np.vstack(boxes), np.concatenate([one.scores for one in found]))

    return {number: joined(number) for number in range(1, FRAMES + 1)}
