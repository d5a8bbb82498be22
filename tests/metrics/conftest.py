import numpy as np
import pytest

from mottrack.core.tracks import Tracks


@pytest.fixture
def tracks():
    """Tracks from rows of (frame, id, x), each a box of 100 × 100 pixels at y = 0."""

    def build(*rows):
        frames, ids, lefts = zip(*rows, strict=True)
        return Tracks(frames, ids, [(left, 0, 100, 100) for left in lefts])

    return build


@pytest.fixture
def random_scene():
    """A tight crowd with gaps, empty frames, ignored rows and distractors, and a poor result for it.

    With `grid`, coordinates are multiples of it, which makes ties and overlaps of exactly one half common.
    """

    def build(seed, grid=None):
        random = np.random.default_rng(seed)
        length, people = random.integers(2, 25), random.integers(1, 8)
        frames, ids = np.divmod(np.arange(length * people), people)
        starts = np.hstack([random.uniform(-20, 60, (people, 2)), random.uniform(25, 60, (people, 2))])
        boxes = starts[ids] + random.normal(0, 2, (people, 4))[ids] * [1, 1, 0, 0] * frames[:, None]
        classes = np.append(1, random.choice([1, 1, 1, 1, 2, 3, 6, 7, 8, 12], people - 1))[ids]

        def kept():
            return (random.random(len(ids)) > 0.2) & (random.random(length) > 0.15)[frames]

        def snap(values):
            return np.round(values / grid) * grid if grid else np.round(values, 3)

        first = np.arange(len(ids)) == 0
        truth = Tracks(frames + 1, ids, snap(boxes), first | (random.random(len(ids)) > 0.1), classes, 1.0)
        guesses = [
            Tracks(
                frames + 1,
                (ids + np.cumsum(random.random(length) < 0.15)[frames]) % (people + 1) + 100 * copy,
                snap(np.abs(boxes + random.normal(0, 4, boxes.shape))),
            ).select(kept())
            for copy in range(random.integers(1, 3))
        ]
        return truth.select(first | kept()), Tracks.concatenate(guesses)

    return build
