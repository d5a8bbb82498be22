"""Scenes that motion alone gets wrong, with the user's own embeddings or appearance model."""

import numpy as np
import pytest

from mottrack import AppearanceModel, Detections, Frame, InputError, create_tracker
from mottrack.trackers.evidence.likeness import DistanceScale
from mottrack.trackers.particle.association import best_pairs, close_calls

FPS, SIZE = 10, (640, 480)
LOOKS = np.random.default_rng(0).normal(size=(4, 32))
ONLINE_AND_OFFLINE = pytest.mark.parametrize("name", ["pf", "dcem"])


def hidden(t):
    """Each target's place in frame t, or None. The first is away for longer than motion can bridge."""
    return [None if 25 <= t < 95 else (200 + t, 100), (400, 300)]


def replaced(t):
    return [(200 + 2 * t, 100) if t < 30 else None, (400, 300), (200 + 2 * t, 100) if t > 40 else None]


def bouncing(t):
    return [(300 - 6 * abs(t - 30), 100), (300 + 6 * abs(t - 30), 100)]


def returning(t):
    return [(200 - 8 * t, 100) if t < 25 else (600 - 8 * (t - 50), 100) if t >= 50 else None, (400, 300)]


def telling(targets, rng):
    return LOOKS[targets] + rng.normal(0, 0.3, (len(targets), 32))


def follow(name, places, length, embed=telling, every=1, **params):
    """The tracker, and for each target the ids that it was given, in order."""
    tracker, rng, targets = create_tracker(name, **params), np.random.default_rng(1), {}
    for t in range(length):
        targets[t + 1] = present = [target for target, place in enumerate(places(t)) if place]
        boxes = [rng.normal((*places(t)[target], 40, 90), 0.7) for target in present]
        found = Detections(boxes, 0.95, embeddings=embed(present, rng) if embed else None)
        tracker.update(Frame(None, t + 1, FPS, SIZE), Detections.skipped() if t % every else found)
    tracks, ids = tracker.finish(), {}
    assert len(set(zip(tracks.frames, tracks.ids, strict=True))) == len(tracks)
    for frame, given, row in zip(tracks.frames, tracks.ids, tracks.detection_index, strict=True):
        if row >= 0:
            ids.setdefault(targets[frame][row], []).append(given)
    return tracker, ids


@pytest.mark.parametrize("name", ["bis-pf", "npf", "rbpf", "spa", "dcem"])
def test_a_long_hidden_target_gets_its_id_back(name):
    assert len(set(follow(name, hidden, 115)[1][0])) == 1


@ONLINE_AND_OFFLINE
def test_without_embeddings_or_beyond_their_memory_it_does_not(name):
    assert len(set(follow(name, hidden, 115, embed=None)[1][0])) == 2
    assert len(set(follow(name, hidden, 115, reid_seconds=5)[1][0])) == 2


@ONLINE_AND_OFFLINE
def test_neither_the_scale_nor_a_slow_detector_matters(name):
    def offset(targets, rng):
        return 1e4 * (telling(targets, rng) + 4)

    ids = follow(name, hidden, 130, offset, every=3)[1][0]
    assert ids[0] == ids[-1]


@ONLINE_AND_OFFLINE
def test_a_lone_target_is_recalled_across_empty_frames(name):
    assert len(set(follow(name, lambda t: hidden(t)[:1], 115)[1][0])) == 1


@ONLINE_AND_OFFLINE
def test_a_stranger_in_a_lost_targets_place_ends_with_another_id(name):
    blind, ids = follow(name, replaced, 70, embed=None)[1], follow(name, replaced, 70)[1]
    assert blind[0][0] == blind[2][-1]
    assert ids[0][0] != ids[2][-1]


@ONLINE_AND_OFFLINE
def test_a_swap_at_a_crossing_is_undone(name):
    blind, ids = follow(name, bouncing, 60, embed=None)[1], follow(name, bouncing, 60)[1]
    assert blind[0][0] == blind[1][-1]
    assert (ids[0][0], ids[1][0]) == (ids[0][-1], ids[1][-1])


@ONLINE_AND_OFFLINE
def test_one_who_left_the_image_keeps_the_id_only_on_request(name):
    assert len(set(follow(name, returning, 75)[1][0])) == 2
    tracker, ids = follow(name, returning, 75, reid_returns=True)
    assert len(set(ids[0])) == 1
    assert len(tracker.finish().at(40)) == 1


@pytest.mark.parametrize(
    "embed",
    [
        lambda targets, rng: rng.spawn(1)[0].normal(size=(len(targets), 8)),
        lambda targets, _: np.ones((len(targets), 8)),
        lambda targets, _: np.zeros((len(targets), 8)),
    ],
    ids=["random", "alike", "zero"],
)
@ONLINE_AND_OFFLINE
def test_embeddings_that_say_nothing_change_nothing(name, embed):
    (tracker, _), (blind, _) = follow(name, hidden, 115, embed), follow(name, hidden, 115, None)
    assert np.array_equal(tracker.finish().ids, blind.finish().ids)
    assert np.array_equal(tracker.finish().boxes, blind.finish().boxes)


def test_useless_embeddings_are_noted():
    crowd = [(60 * column + 50, 100) for column in range(8)]
    tracker, _ = follow("pf", lambda _: crowd, 80, lambda targets, rng: rng.normal(size=(8, 16)))
    assert any("did not tell the targets apart" in note for note in tracker.notes)


def test_lost_targets_are_forgotten():
    def procession(t):
        return [(100 + 100 * (t // 10 % 4), 100), (400, 300)]

    tracker, _ = follow("pf", procession, 200, lambda _, rng: rng.normal(size=(2, 8)), reid_seconds=4)
    assert len(tracker.lifecycle._recall._identities) <= 6 < tracker.finish().ids.max()


@pytest.mark.parametrize("name", ["pf", "spa", "dcem"])
def test_embeddings_of_another_length_are_refused_and_nothing_is_lost(name):
    tracker, image, box = create_tracker(name), np.zeros((40, 40, 3), np.uint8), [[5, 5, 10, 20]]
    tracker.update(image, Detections(box, embeddings=np.ones((1, 8))))
    with pytest.raises(InputError, match="frame 2: embeddings of length 4, but earlier ones had 8"):
        tracker.update(image, Detections(box, embeddings=np.ones((1, 4))))
    assert tracker.update(image, Detections(box, embeddings=np.ones((1, 8)))).frames.tolist() == [2]


def test_close_calls_are_the_contested_boxes_and_those_of_lost_tracks():
    gains = np.array([[12.0, 10, -50, -50], [9, 12, -50, -50], [-50, -50, 12, -50], [-50, -50, -50, 12]])
    assert close_calls(gains, np.arange(4), np.array([0, 0, 0, 1.0])).tolist() == [0, 1, 3]
    gains[1, 0] = -50
    assert best_pairs(gains)[1].tolist() == [0, 1, 2, 3]
    assert not len(close_calls(gains, np.arange(4), np.zeros(4)))


def test_likeness_runs_from_one_targets_distance_to_that_of_two():
    tracker = create_tracker("pf")
    scale = DistanceScale(lambda ones, others: np.abs(ones - others.T))
    for t in range(12):
        seen = tracker.scene.observe(Frame(None, t + 1), Detections([[0, 0, 9, 9], [50, 0, 9, 9]]))
        scale.learn(seen, np.arange(2), np.array([[0.0], [0.4]]) + 0.01 * t)
    assert (scale.same, scale.different, scale.trust) == pytest.approx((0.04, 0.4, 1))
    distances = np.array([[0.0], [0.04], [0.22], [0.31], [0.9]])
    assert scale.likeness(np.zeros((1, 1)), distances)[0] == pytest.approx([1, 1, 0, -0.5, -1])


class Badge(AppearanceModel):
    """Reads a mark that is too faint for a colour histogram, on a scale of its own."""

    kind = float

    def describe(self, frame, boxes):
        x, y = np.clip(boxes[:, :2] + boxes[:, 2:] / 2, 0, (SIZE[0] - 1, 199)).astype(int).T
        return (frame.image[y, x, 0] % 2).astype(self.kind)

    def compare(self, references, others):
        return 0.05 * np.abs(references[:, None] - others).astype(float)


class BoxedBadge(Badge):
    kind = object


@pytest.mark.parametrize(
    ("appearance", "kept"), [("histogram", False), ("Badge", True), ("BoxedBadge", True)]
)
def test_a_plugged_in_model_enters_the_matching(appearance, kept):
    """Two targets vanish, and come back in each other's place."""
    appearance = f"{__name__}:{appearance}" if kept else appearance
    tracker = create_tracker("pf", appearance=appearance, fps=FPS, particles=20, adapt_motion=False)
    answers = []
    for t in range(45):
        lefts = (280, 322) if t < 30 else (322, 280) if t >= 40 else ()
        image = np.zeros((200, SIZE[0], 3), np.uint8)
        for badge, left in enumerate(lefts):
            image[50:140, left : left + 40] = 200 + badge
        answer = tracker.update(image, [[left, 50, 40, 90, 0.95] for left in lefts])
        answers.append(dict(zip(answer.detection_index, answer.ids, strict=True)))
    assert (answers[29] == answers[-1]) == kept
