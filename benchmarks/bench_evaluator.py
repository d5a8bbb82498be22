"""The evaluator against TrackEval's metric code, and its growth with the number of frames.

Our side is the whole of `score_sequence`, with the IoUs and Smith's errors. TrackEval's side is only its
CLEAR, Identity and HOTA code, which is handed the IoUs ready made.
"""

import math
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.ratio import Ratio, UnavailableError, best_seconds, data_dir, peak_megabytes, require
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_tracks
from mottrack.metrics.scoring import score_sequence

FRAMES, PEOPLE = 3000, 150
LIFE = 300  # frames until a person is replaced by a new one, so that the ids grow with the frames


def measure():
    short, long = crowded_scene(FRAMES // 10), crowded_scene(FRAMES)
    # Ten short runs are timed together, so that both timings are equally open to outside load.
    seconds = [
        best_seconds(lambda: [score_sequence(*short) for _ in range(10)], 5) / 10,
        best_seconds(lambda: score_sequence(*long), 5),
    ]
    detail = f"{seconds[1]:.3f} s against {seconds[0]:.3f} s"
    yield Ratio("time for ten times the frames", seconds[1] / seconds[0], detail, at_most=12)
    peaks = [peak_megabytes(partial(score_sequence, *scene)) for scene in (short, long)]
    detail = f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    yield Ratio("memory for ten times the frames", peaks[1] / peaks[0], detail, at_most=12)
    yield speed_up(f"{FRAMES} frames of {PEOPLE} people", *long, repeats=1)
    yield speed_up("PETS09-S2L1", *pets(), repeats=5)


def pets():
    result = data_dir() / "results" / "cem" / "PETS09-S2L1.txt"
    if not result.is_file():
        raise UnavailableError(f"needs a result to score in {result}")
    truth = read_tracks(data_dir() / "mot15" / "PETS09-S2L1" / "gt" / "gt.txt")
    return truth.select(truth.scores != 0), read_tracks(result)


def crowded_scene(frame_count):
    """People crossing a 1080p image, and a result with noise, misses, clutter and changes of id."""
    random = np.random.default_rng(0)
    frames, slots = np.divmod(np.arange(frame_count * PEOPLE), PEOPLE)
    lives, ages = np.divmod(frames + random.integers(LIFE, size=PEOPLE)[slots], LIFE)
    ids = lives * PEOPLE + slots
    entries, exits = random.uniform(0, (1880, 980), (2, ids.max() + 1, 2))
    corners = entries[ids] + (exits - entries)[ids] * ages[:, None] / LIFE
    boxes = np.hstack([corners, np.broadcast_to((40.0, 100.0), corners.shape)])
    truth = Tracks(frames + 1, ids, boxes)
    noisy = boxes + random.normal(0, 3, boxes.shape)
    noisy[random.random(len(ids)) < 0.03, :2] += 60
    result = Tracks(frames + 1, 2 * ids + (ages > random.integers(2 * LIFE, size=len(entries))[ids]), noisy)
    return truth, result.select(random.random(len(ids)) > 0.1)


def speed_up(name, truth, result, repeats):
    require("trackeval")
    last = max(truth.frames[-1], result.frames[-1])
    data, reference = peers.trackeval_input(by_frame(truth, last), by_frame(result, last)), {}
    theirs = best_seconds(lambda: reference.update(peers.trackeval_scores(data)), repeats)
    ours = best_seconds(lambda: score_sequence(truth, result), max(repeats, 3))
    scores = score_sequence(truth, result).summary()
    for key in ("HOTA", "MOTA", "IDF1"):
        assert math.isclose(scores[key], 100 * np.mean(reference[key])), f"{key} differs from TrackEval's"
    return Ratio.of(f"speed-up over TrackEval, {name}", theirs, ours, at_least=5)


def by_frame(tracks, last):
    rows = np.column_stack([tracks.frames, tracks.ids, tracks.boxes])
    return np.split(rows, np.searchsorted(tracks.frames, np.arange(2, last + 1)))
