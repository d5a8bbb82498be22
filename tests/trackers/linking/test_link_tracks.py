import numpy as np
import pytest
from scipy.linalg import eigh

from mottrack import Frame, InputError, Tracks, link_tracks
from mottrack.trackers.linking.embeddings import Metric


def walk(name, frames, x=50.0, y=100.0, speed=4.0, size=(30, 70)):
    return Tracks(frames, name, [[x + speed * frame, y, *size] for frame in frames], 0.5)


def link(*parts, frames=None, **params):
    return link_tracks(Tracks.concatenate(parts), frames, fps=10, **params)


def test_a_broken_track_is_joined_and_filled_under_its_first_id():
    linked = link(walk(7, range(1, 21)), walk(3, range(31, 51)))
    assert linked.ids.tolist() == [7] * 50
    assert linked.boxes == pytest.approx(walk(7, range(1, 51)).boxes, abs=0.1)
    assert set(linked.scores) == {0.5}


@pytest.mark.parametrize(
    ("later", "params"),
    [
        (walk(2, range(31, 51), y=300), {}),
        (walk(2, range(31, 51), size=(90, 210), y=30, x=20), {}),
        (walk(2, range(31, 51)), {"merge_seconds": 0.5}),
        (walk(2, range(31, 51)), {"merge_distance": 0.5}),
        (walk(2, range(31, 51)), {"merge": False}),
        (walk(2, range(20, 40)), {}),
    ],
)
def test_tracks_stay_apart(later, params):
    assert set(link(walk(1, range(1, 21)), later, **params).ids) == {1, 2}


def test_embeddings_overrule_a_small_lead_in_motion():
    red, blue = (0, 0, 220), (220, 0, 0)
    parts = [
        (walk(1, range(1, 21)), red),
        (walk(2, range(1, 21), y=175), blue),
        (walk(3, range(41, 61), y=125), blue),
        (walk(4, range(41, 61), y=150, x=85), red),
    ]
    images = np.full((60, 320, 420, 3), 120, np.uint8)
    for tracks, colour in parts:
        for frame, (x, y, w, h) in zip(tracks.frames, tracks.boxes.astype(int), strict=True):
            images[frame - 1, y : y + h, x : x + w] = colour

    def last_height_of_first(frames):
        linked = link(*(tracks for tracks, _ in parts), frames=frames)
        return dict(linked.by_id())[1].boxes[-1, 1]

    assert last_height_of_first(None) == pytest.approx(125, abs=3)
    assert last_height_of_first(images) == pytest.approx(150, abs=3)


def test_a_track_goes_on_only_while_hidden():
    wall = walk(2, range(1, 41), x=110, y=80, speed=0, size=(80, 120))
    assert np.count_nonzero(link(walk(1, range(1, 21)), wall).ids == 1) == 25
    assert len(link(walk(1, range(1, 21)))) == 20


def test_a_very_long_gap_within_a_track_stays_open():
    assert link(walk(1, [1, 2, 4, 10**9], speed=0)).frames.tolist() == [1, 2, 3, 4, 10**9]


def test_nothing_and_empty_boxes_give_nothing():
    assert len(link()) == len(link(walk(1, [1, 2], size=(0, 5)))) == 0


def test_bad_input_names_the_cause():
    with pytest.raises(InputError, match="did you mean 'merge_seconds'"):
        link(merge_second=1)
    with pytest.raises(InputError, match="needs Tracks, not str"):
        link_tracks("result.txt")
    with pytest.raises(InputError, match="frame rate"):
        link_tracks(Tracks(), fps=0)
    with pytest.raises(InputError, match="reach frame 9, but the footage ends at 1"):
        link(walk(1, range(1, 10)), frames=[Frame()])


def test_the_learnt_metric_ignores_what_varies_within_a_target():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 200)
    descriptions = rng.normal(0, 1, (400, 1)) * np.ones(40) + rng.normal(0, 0.02, (400, 40))
    descriptions[:, :20] += groups[:, None]

    def agreement(learn):
        embeddings = Metric.fit(descriptions, groups, learn).embed(descriptions)
        return np.mean((embeddings @ embeddings.T > 0) == (groups[:, None] == groups))

    assert agreement(learn=True) > 0.9 > 0.7 > agreement(learn=False)


def test_the_learnt_metric_is_fishers_discriminant():
    rng, groups = np.random.default_rng(0), np.arange(200) % 40
    descriptions = rng.normal(0, 2, (40, 30))[groups] + rng.normal(size=(200, 30))
    residuals = descriptions - descriptions.reshape(5, 40, 30).mean(axis=0)[groups]
    total, within = 199 * np.cov(descriptions.T), residuals.T @ residuals
    floor = (within.trace() + 1e-3 * total.trace()) / 30
    expected = eigh(total, within + floor * np.eye(30))[1][:, -24:]
    assert np.abs(Metric.fit(descriptions, groups, True).projection) == pytest.approx(
        np.abs(expected), abs=1e-8
    )
