import numpy as np
import pytest

from benchmarks.detectors import accuracy, hits
from mottrack import Frame, create_detector, open_sequence, synthetic_sequence
from mottrack.core.opencv import cv2
from mottrack.detectors.background.foreground import Foreground

RED, BLUE = (30, 30, 200), (200, 60, 20)
GROUND = cv2.GaussianBlur(np.random.default_rng(0).integers(120, 200, (120, 240, 3), np.uint8), (3, 3), 0)


def scene(*things, ground=GROUND):
    """The ground with (box, colour) painted on it; a number for a colour darkens the ground instead."""
    image = ground.copy()
    for (x, y, width, height), colour in things:
        patch = image[y : y + height, max(x, 0) : max(x + width, 0)]
        patch[:] = patch * colour if np.isscalar(colour) else colour
    return image


def play(step, images):
    return [step(Frame(image, number, fps=10)) for number, image in enumerate(images, 1)]


def detect(images, **params):
    return play(create_detector("background", **params).detect, images)


def finds(truth, found):
    return hits(truth, found, 0.7) == len(truth) == len(found)


@pytest.mark.parametrize("removed", [True, False])
def test_a_shadow_is_not_part_of_its_target(removed):
    image = scene(((50, 30, 20, 40), RED), ((70, 55, 40, 15), 0.65))
    assert finds([(50, 30, 20 if removed else 60, 40)], detect([GROUND, image], shadows=removed)[-1])


def test_a_grey_target_on_grey_footage_is_no_shadow():
    ground = np.full((120, 240), 200, np.uint8)
    assert finds([(50, 30, 20, 40)], detect([ground, scene(((50, 30, 20, 40), 0.65), ground=ground)])[-1])


@pytest.mark.parametrize("removed", [True, False])
def test_a_target_of_the_first_frame_leaves_no_ghost(removed):
    boxes = [(20 + 6 * k, 30, 20, 40) for k in range(20)]
    found = detect([scene((box, RED)) for box in boxes], ghosts=removed)
    assert [finds([box], one) for box, one in zip(boxes, found, strict=True)][5:] == [removed] * 15


def test_a_ghost_goes_even_while_a_target_touches_it():
    images = [scene(((20, 30, 20, 40), RED))] + [
        scene(((40, 30, 20, 40), colour)) for colour in (RED, BLUE) * 6
    ]
    assert finds([(40, 30, 20, 40)], detect(images, split=False)[-1])


def test_a_target_that_stops_is_kept_and_in_the_end_learnt():
    images = [GROUND] + [scene(((50, 30, 20, 40), RED))] * 100
    assert finds([(50, 30, 20, 40)], detect(images)[-1])
    assert not detect(images, memory=1)[-1]


def test_a_change_of_exposure_is_not_motion():
    images = [GROUND, (0.7 * scene(((50, 30, 20, 40), RED))).astype(np.uint8)]
    assert finds([(50, 30, 20, 40)], detect(images)[-1])


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("lower", [0, 15])
def test_two_targets_that_touch_stay_two(split, lower):
    pairs = [[(20 + 4 * k, 30, 20, 40), (198 - 4 * k, 30 + lower, 20, 40)] for k in range(21)]
    found = detect([GROUND, *(scene((a, RED), (b, BLUE)) for a, b in pairs)], split=split)[-1]
    assert finds(pairs[-1], found) if split else len(found) == 1


def test_a_post_does_not_cut_a_target_in_two():
    post = (118, 0, 6, 120), BLUE
    images = [scene(((4 * k - 20, 30, 24, 40), RED), post) for k in range(33)]
    assert finds([(108, 30, 24, 40)], detect(images)[-1])


def test_targets_of_other_sizes_are_kept_whole_and_flutter_is_not():
    def things(k):
        walkers = [(10 + 3 * k + 40 * n, 5, 12, 30) for n in range(3)]
        return [*walkers, (170 - 4 * k, 50, 60, 35), (10 + 6 * k, 105, 8, 8)]

    images = [scene(*((box, RED) for box in things(k)), ((220, 100 + k % 2, 8, 8), BLUE)) for k in range(20)]
    assert finds(things(19), detect([GROUND, *images])[-1])


def test_a_moving_camera_is_reported_and_a_fixed_one_is_not():
    view = cv2.resize(np.random.default_rng(1).integers(0, 255, (15, 30, 3), np.uint8), (240, 120))
    for shift in (0, 2):
        detector = create_detector("background")
        play(detector.detect, [np.roll(view, shift * k, axis=1) for k in range(5)])
        assert ["fixed camera" in note for note in detector.notes] == [True] * bool(shift)


def test_a_scene_in_which_nothing_moves_gets_a_note():
    detector = create_detector("background")
    play(detector.detect, [GROUND] * 6)
    (note,) = detector.notes
    assert "found nothing in any of 6 frames; it sees only what moves" in note


def test_large_frames_are_shrunk_inside_and_answered_at_full_size():
    ground, box = cv2.resize(GROUND, (1281, 721)), (600, 200, 80, 200)
    images = [ground, scene((box, RED), ground=ground)]
    assert hits([box], detect(images)[-1], 0.95) == 1
    mask = play(Foreground().update, images)[-1]
    assert mask.shape == (721, 1281)
    assert cv2.boundingRect(mask) == pytest.approx(box, abs=3)


def test_revealed_pixels_become_background():
    foreground, image = Foreground(), scene(((50, 30, 20, 40), RED))
    foreground.reveal(np.flatnonzero(play(foreground.update, [GROUND, image])[-1]))
    assert not foreground.update(Frame(image, 3)).any()


def test_a_black_first_frame_and_heavy_grain():
    rng, box = np.random.default_rng(0), (50, 30, 20, 40)
    grainy = [
        (one + rng.normal(0, 12, one.shape)).clip(0, 255) for one in (GROUND, GROUND, scene((box, RED)))
    ]
    assert finds([box], detect(np.array([0 * GROUND, *grainy], np.uint8))[-1])


def test_balls():
    assert min(accuracy(synthetic_sequence("balls", frames=100), create_detector("background"))) > 0.8


def test_people(data_dir):
    pets = open_sequence(data_dir / "mot15/PETS09-S2L1")
    assert min(accuracy(pets, create_detector("background"), range(1, 101))) > 0.75
