"""Each stage of the segmentation against a direct reading of the paper."""

import numpy as np
import pytest

from mottrack.appearance.template import OWNER, STRANGER
from mottrack.core.opencv import cv2
from mottrack.trackers.spa import assignment
from mottrack.trackers.spa.assignment import Predictions, assign_points
from mottrack.trackers.spa.dense import REACH, label_foreground, lloyd
from mottrack.trackers.spa.flow import Flow, foreground_flow
from mottrack.trackers.spa.models import SilhouetteModel
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.points import NO_POINTS, Points, carry
from mottrack.trackers.spa.segmenter import hidden_by, undisputed
from mottrack.trackers.spa.shrinking import ShrunkFrame, choose_shrink
from mottrack.trackers.spa.silhouettes import colour_bins, colour_histogram, measure_silhouette, taken_share
from mottrack.trackers.spa.skeleton import (
    LEAST_LIKELIHOOD,
    UNMATCHED,
    PointTracker,
    Skeleton,
    match_points,
)

SHAPE = 80, 120
BLOCKS = 40, 60
EVERYWHERE = np.array([[0, BLOCKS[0], 0, BLOCKS[1]]])
NO_BOXES = np.empty((0, 4))


def frame_of(image, foreground=None):
    image = np.array(image, np.uint8)
    image.flags.writeable = False
    return ShrunkFrame(
        image, np.full(image.shape[:2], 255, np.uint8) if foreground is None else foreground, 1
    )


def plain_frame():
    return frame_of(np.full((*SHAPE, 3), 90))


def sideways(speeds):
    """A flow whose x part is `speeds` along each row of blocks."""
    field = np.zeros((*BLOCKS, 2), np.float32)
    field[..., 0] = speeds
    return Flow(field, EVERYWHERE)


def random_points(rng, count):
    return Points(rng.uniform(0, 40, (count, 2)), rng.uniform(60, 140, (count, 3)))


def skeleton_of(points, motions):
    return Skeleton(points, motions, np.zeros(len(points), int), None)


def nearest_gaps(positions):
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return np.sort(distances, axis=1)[:, 1]


@pytest.mark.parametrize("shift", [(0, 0), (0.5, -1.25), (6, -3), (-9, 4)])
@pytest.mark.parametrize("method", ["dis", "variational"])
def test_flow_finds_a_known_shift(method, shift):
    noise = np.random.default_rng(0).random((*SHAPE, 3))
    texture = cv2.normalize(cv2.GaussianBlur(noise, (0, 0), 2), None, 0, 255, cv2.NORM_MINMAX)
    move = np.column_stack([np.eye(2), shift])
    frames = (
        frame_of(texture),
        frame_of(cv2.warpAffine(texture, move, SHAPE[::-1], borderMode=cv2.BORDER_REFLECT)),
    )
    field = foreground_flow(*frames, NO_BOXES, method).field
    assert np.linalg.norm(field[10:30, 10:50] - shift, axis=2).mean() < 0.2


def test_a_speck_of_foreground_has_flow_only_under_a_box():
    foreground = np.zeros(SHAPE, np.uint8)
    foreground[42:47, 58:63] = 255
    frame = frame_of(plain_frame().image, foreground)
    assert not len(foreground_flow(frame, frame, NO_BOXES).rectangles)
    assert foreground_flow(frame, frame, np.array([[58.0, 42, 5, 5]])).rectangles.tolist() == [
        [16, 28, 24, 36]
    ]


@pytest.mark.parametrize("method", ["dis", "variational"])
def test_flow_finds_a_thin_target_on_a_textured_background(method):
    rng = np.random.default_rng(0)
    backdrop, coat = (
        cv2.blur(rng.integers(0, 255, size, np.uint8), (3, 3)) for size in ((*SHAPE, 3), (50, 22, 3))
    )
    frames = []
    for left in (40, 45):
        image, foreground = backdrop.copy(), np.zeros(SHAPE, np.uint8)
        image[15:65, left : left + 22], foreground[15:65, left : left + 22] = coat // 2, 255
        frames.append(frame_of(image, foreground))
    field = foreground_flow(*frames, NO_BOXES, method).field
    assert np.median(field[8:32, 20:31], axis=(0, 1)) == pytest.approx([5, 0], abs=0.7)
    assert not field[:, :5].any()


def test_points_lie_closer_where_the_flow_is_steep():
    flat = carry(NO_POINTS, sideways(2), plain_frame(), (4, 20)).positions
    steep = carry(NO_POINTS, sideways(np.arange(BLOCKS[1])), plain_frame(), (4, 20)).positions
    assert 20 <= nearest_gaps(flat).min() <= nearest_gaps(flat).max() < 23
    assert np.median(nearest_gaps(steep)) == pytest.approx(4, abs=0.5)


def test_points_follow_the_flow_unless_they_change_colour_or_are_covered():
    image = np.full((*SHAPE, 3), 90)
    image[60:] = 200
    points = Points(np.array([[10.25, 10.25], [10.25, 70.25], [60.25, 10.25]]), np.full((3, 3), 90.0))
    converging = sideways(np.where(np.arange(BLOCKS[1]) <= 30, 3, -3))
    moved = carry(points, converging, frame_of(image), (4, 20)).positions
    assert moved[moved[:, 0] % 1 == 0.25].tolist() == [[13.25, 10.25]]


@pytest.mark.parametrize("counts", [(60, 45), (30, 70), (0, 5), (5, 0)])
def test_matching_is_algorithm_1(counts):
    rng = np.random.default_rng(1)
    first, second = (random_points(rng, count) for count in counts)
    free, expected = list(range(len(second))), []
    for position, colour in zip(first.positions, first.colours, strict=True):
        likelihoods = {
            j: np.exp(-np.sum((position - second.positions[j]) ** 2) / 6**2)
            * np.exp(-np.sum((colour - second.colours[j]) ** 2) / 40**2)
            for j in free
        }
        best = max(free, key=likelihoods.get, default=None)
        matched = best is not None and likelihoods[best] > LEAST_LIKELIHOOD
        expected.append(free.pop(free.index(best)) if matched else UNMATCHED)
    assert match_points(first, second, 6, 40).tolist() == expected


@pytest.mark.parametrize("state", [f"{state:03b}" for state in range(8)])
def test_every_row_of_table_2(state):
    """A speck, which has room for one point, is there or not in each of three frames."""
    speck, tracker = np.zeros(SHAPE, np.uint8), PointTracker(SpaParams())
    speck[40:44, 60:64] = 255
    before, now, ahead = (frame_of(plain_frame().image, speck * int(is_there)) for is_there in state)
    tracker.advance(before, now, sideways(0))
    skeleton = tracker.advance(now, ahead, sideways(0))
    assert len(skeleton.points) == (state in ("111", "011"))
    assert len(skeleton.occluded()) == (state == "100")


def test_points_keep_their_target_until_they_are_occluded():
    tracker, whole = PointTracker(SpaParams()), plain_frame()
    left_half = ShrunkFrame(whole.image, np.where(np.indices(SHAPE)[1] < 60, 255, 0).astype(np.uint8), 1)
    first = tracker.advance(whole, whole, sideways(0))
    tracker.remember(np.full(len(first.points), 7))
    second = tracker.advance(whole, left_half, sideways(0))
    third = tracker.advance(left_half, left_half, sideways(0))
    assert set(first.former) == {0}
    assert set(second.former) == {7}
    assert second.points.positions[:, 0].max() < 60  # the rest will be gone in the next frame
    assert len(third.occluded()) > 10
    assert third.occluded()[:, 0].min() >= 60


def test_assignment_is_equation_9():
    rng = np.random.default_rng(2)
    points, motions = random_points(rng, 200), rng.normal(0, 2, (200, 2))
    boxes, speeds = np.array([[-5.0, -5, 40, 50], [5, 0, 40, 40], [0, 5, 45, 40]]), rng.normal(0, 2, (3, 2))
    targets = [
        SilhouetteModel(key, None, colour_histogram(rng.integers(60, 140, (50, 3)))) for key in (4, 5, 6)
    ]
    products = [
        (target.colours[colour_bins(points.colours)] + assignment._RARE_COLOUR)
        * np.exp(-np.sum((points.positions - (x + w / 2, y + h / 2)) ** 2, axis=1) / (0.6**2 * w * h))
        * (np.exp(-np.sum((motions - speed) ** 2, axis=1) / (3**2 + 0.3**2 * speed @ speed)) + 0.05)
        for target, (x, y, w, h), speed in zip(targets, boxes, speeds, strict=True)
    ]
    predictions = Predictions(targets, boxes, speeds, np.zeros(3), np.zeros((3, 3), bool))
    labels = assign_points(skeleton_of(points, motions), predictions, 3, SpaParams(preset="paper"), None)
    assert set(labels) == {1, 2, 3}
    assert labels.tolist() == (np.argmax(products, axis=0) + 1).tolist()


@pytest.mark.parametrize(("strangers", "expected"), [(True, [1, STRANGER]), (False, [1, 1])])
def test_a_point_that_fits_nobody_is_a_strangers(strangers, expected):
    points = Points(np.full((2, 2), 20.0), np.array([[200.0, 0, 0], [0, 0, 200]]))
    target = SilhouetteModel(1, None, colour_histogram(points.colours[:1]))
    predictions = Predictions(
        [target], np.array([[0.0, 0, 40, 40]]), np.zeros((1, 2)), np.zeros(1), np.zeros((1, 1), bool)
    )
    skeleton = skeleton_of(points, np.array([[0.0, 0], [9, 0]]))
    assert assign_points(skeleton, predictions, 1, SpaParams(strangers=strangers), None).tolist() == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("floors", "expected"), [(True, [1, 1, 1]), (False, [2, STRANGER, 2])])
def test_without_floors_one_cue_has_a_veto(floors, expected):
    # The first target has by far the better claim, but was never green, and is further from the last motion.
    blue, green, red = 200.0 * np.eye(3)
    points = Points(np.full((3, 2), 20.0), np.array([green, red, blue]))
    targets = [
        SilhouetteModel(1, None, colour_histogram(np.array([blue]))),
        SilhouetteModel(2, None, colour_histogram(np.array([blue, green]))),
    ]
    boxes, speeds = np.tile([0.0, 0, 40, 40], (2, 1)), np.array([[0.0, 0], [1, 0]])
    predictions = Predictions(targets, boxes, speeds, np.array([0.0, -10]), np.zeros((2, 2), bool))
    skeleton = skeleton_of(points, np.array([[0.0, 0], [0, 0], [100, 0]]))
    params = SpaParams(preset="paper", floors=floors)
    assert assign_points(skeleton, predictions, 1, params, None).tolist() == expected


def test_dense_labels_are_equation_10():
    rng = np.random.default_rng(3)
    frame = frame_of(rng.integers(60, 140, (40, 70, 3)), 255 * (rng.random((40, 70)) < 0.8).astype(np.uint8))
    flow = rng.normal(0, 1, (20, 35, 2)).astype(np.float32)
    points, motions, labels = random_points(rng, 40), rng.normal(0, 1, (40, 2)), rng.integers(1, 4, 40)
    positions = np.dstack(np.indices((40, 70))[::-1]) + 0.5
    space, motion, colour = (
        np.square(pixels[:, :, None] - values).sum(axis=3) / sigma**2
        for pixels, values, sigma in (
            (positions, points.positions, 5),
            (flow.repeat(2, axis=0).repeat(2, axis=1), motions, 2),
            (frame.image, points.colours, 25),
        )
    )
    gaussians = np.exp(-0.5 * (space + motion + colour)) * (space < REACH**2)
    sums = np.dstack([gaussians[..., labels == label].sum(axis=2) for label in (1, 2, 3)])
    expected = np.where(sums.any(axis=2), sums.argmax(axis=2) + 1, STRANGER) * (frame.foreground > 0)
    assert set(expected.ravel()) == {STRANGER, 0, 1, 2, 3}
    owners = label_foreground(frame, flow, skeleton_of(points, motions), labels, (5.0, 2.0, 25.0))
    np.testing.assert_array_equal(owners, expected)


def test_k_means_mends_a_poor_start():
    truth = np.repeat([0, 2], 50)
    features = np.random.default_rng(4).normal(5 * truth[:, None], 1, (100, 3))
    assert lloyd(features, np.where(np.arange(100) < 80, 0, 2)).tolist() == truth.tolist()


def test_a_silhouette_is_measured_against_its_box():
    owners = np.zeros(SHAPE, OWNER)
    owners[20:40, 30:35], owners[20:40, 35:50] = 1, 2
    box = np.array([30.0, 20, 10, 40])
    first, unseen = (
        measure_silhouette(plain_frame().image, sideways(4).field, 0.5, owners, owners, label, box)
        for label in (1, 3)
    )
    assert unseen is None
    assert taken_share(owners, 1, box) == 0.25
    assert (first.fill, first.contact) == (0.25, 20 / 50)
    assert first.outline == pytest.approx([-0.25, -0.25, np.log(0.5), np.log(0.5)])
    assert first.centroid == pytest.approx([-0.25, -0.25])
    assert first.motion == pytest.approx([0.4, 0])


@pytest.mark.parametrize(
    ("side", "count", "current", "expected"),
    [(10, 3, 1, 1), (200, 3, 1, 4), (215, 3, 5, 5), (48, 400, 1, 2), (48, 0, 3, 3)],
)
def test_the_work_is_scaled_to_the_targets(side, count, current, expected):
    assert choose_shrink(np.tile([0.0, 0, side, side], (count, 1)), 48, current) == expected


def test_a_target_learns_nothing_from_inside_a_nearer_box():
    boxes = np.array([[0.0, 0, 20, 40], [10, 10, 20, 40], [25, 10.5, 20, 40]])
    hidden = hidden_by(boxes, boxes)
    assert np.argwhere(hidden).tolist() == [[0, 1]]  # the last two end too nearly level to tell
    owners = np.zeros(SHAPE, OWNER)
    owners[:40, :20], owners[10:50, 15:30] = 1, 2
    expected = owners.copy()
    expected[10:40, 10:15] = STRANGER
    np.testing.assert_array_equal(undisputed(owners, boxes, hidden), expected)
