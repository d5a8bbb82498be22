import numpy as np

from mottrack.core.frame import Frame
from mottrack.trackers.spa.foreground import HealingForeground, without_targets

BOX = np.array([[20.0, 20, 24, 24]])
NO_BOXES = np.empty((0, 4))


def picture(left=None):
    image = np.full((80, 120, 3), 150, np.uint8)
    if left is not None:
        image[22:42, left : left + 20] = 20, 40, 220
    return image


def areas(steps):
    model = HealingForeground()
    masks = [
        model.update(Frame(image, number, fps=8), boxes, boxes)
        for number, (image, boxes) in enumerate(steps, 1)
    ]
    return [np.count_nonzero(mask) for mask in masks]


def test_targets_are_painted_over_with_their_surroundings():
    np.testing.assert_array_equal(without_targets(picture(22), BOX), picture())


def test_a_target_of_the_first_frame_is_foreground_at_once_and_leaves_no_ghost():
    found = areas((picture(22 + 9 * step), BOX + np.array([9 * step, 0, 0, 0])) for step in range(6))
    assert all(380 < area <= 400 for area in found)


def test_the_ghost_of_an_undetected_target_heals():
    found = areas([(picture(22), NO_BOXES)] + [(picture(), NO_BOXES)] * 20)
    assert found[5] > 380
    assert found[-1] == 0


def test_a_target_that_stops_stays_foreground_but_a_false_box_on_scenery_does_not():
    assert areas([(picture(), NO_BOXES)] * 4 + [(picture(22), BOX)] * 30)[-1] > 380
    assert areas([(picture(22), BOX)] * 30)[-1] < 20
