import numpy as np
import pytest

import mottrack
from mottrack.core.boxes import iou
from mottrack.core.opencv import cv2

SIDE = 32


def texture(seed, size):
    coarse = np.random.default_rng(seed).integers(0, 255, (size[1] // 6, size[0] // 6, 3), np.uint8)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)


def picture(x, y=44, angle=0.0, zoom=1.0):
    """A textured square on a fainter wall, and its box."""
    to_image = cv2.getRotationMatrix2D((15.5, 15.5), -np.degrees(angle), zoom) + np.array(
        [[0, 0, x], [0, 0, y]]
    )
    image = texture(0, (200, 120)) // 5 + 100
    cv2.warpAffine(texture(1, (SIDE, SIDE)), to_image, (200, 120), image, borderMode=cv2.BORDER_TRANSPARENT)
    return image, np.array([x + 16 * (1 - zoom), y + 16 * (1 - zoom), SIDE * zoom, SIDE * zoom])


def follow(name, pictures, **params):
    """The overlap with the truth in each frame, and each frame's diagnostics."""
    tracker, overlaps, states = mottrack.create_tracker(name, boxes=pictures[0][1], **params), [], []
    for image, box in pictures:
        overlaps.append(iou(tracker.update(image).boxes[0], box))
        states.append({key: values[1] for key, values in tracker.diagnostics().items()})
    return np.array(overlaps), states


@pytest.mark.parametrize("name", ["rbpf", "ivt", "rbpf-static"])
def test_the_published_filters_find_scale_and_angle(name):
    pictures = [picture(30 + 2 * k, angle=0.03 * k, zoom=1 + 0.02 * k) for k in range(15)]
    overlaps, states = follow(name, pictures, preset="paper", box_growth=0.25)
    assert overlaps.min() > 0.8
    assert states[-1]["angle"] == pytest.approx(0.42, abs=0.1)


def test_the_basis_grows_from_one_box_and_then_changes_every_fifth_frame():
    _, states = follow("rbpf", [picture(30 + k) for k in range(16)], preset="paper", particles=50)
    assert [len(state["basis"]) for state in states] == [0, 1, 2, 3, *[4] * 5, *[9] * 5, 10, 10]
    assert states[-1]["basis"].shape == (10, 32, 32)
    assert states[-1]["coefficients"].shape == (10,)


def test_the_static_basis_stays_after_its_warm_up():
    _, states = follow("rbpf-static", [picture(30 + k) for k in range(16)], warm_up=10)
    assert len(states[9]["basis"]) == 9
    assert np.array_equal(states[9]["basis"], states[-1]["basis"])


def test_sudden_moves_and_a_change_of_light():
    pictures = [picture(40 + 12 * (k // 3 % 2)) for k in range(18)]
    pictures[10:] = [(image // 3, box) for image, box in pictures[10:]]
    assert follow("rbpf", pictures)[0].min() > 0.7


def test_a_hidden_target_learns_nothing_and_is_found_again():
    pictures = [picture(40 + k) for k in range(30)]
    for image, _ in pictures[14:20]:
        image[30:90, 40:110] = texture(2, (70, 60))
    overlaps, states = follow("rbpf", pictures)
    assert [state["hidden"] for state in states[10:20]] == [False] * 4 + [True] * 6
    assert np.array_equal(states[13]["mean"], states[19]["mean"])
    assert overlaps[-3:].min() > 0.7
    unguarded = follow("rbpf", pictures, occlusion=0)[1]
    assert not np.array_equal(unguarded[13]["mean"], unguarded[19]["mean"])


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("box", [[5, 5, 20, 20], [0, 0, 0.2, 0.2], [-500, 3, 2000, 1]])
def test_blank_footage_and_odd_boxes_give_finite_weights(preset, box):
    pictures = [(np.zeros((40, 40), np.uint8), np.array(box, float))] * 7
    _, states = follow("rbpf", pictures, preset=preset, particles=20)
    assert [state["weights"].sum() for state in states] == pytest.approx([1] * 7)


@pytest.mark.parametrize("patch_spacing", [0.0, 0.05])
def test_between_detections_the_patches_follow_a_turn(patch_spacing):
    def last_overlap(**params):
        tracker = mottrack.create_tracker("rbpf", fps=10, patch_spacing=patch_spacing, **params)
        for k in range(16):
            image, box = picture(40 + 2 * k, 44 + 2 * max(k - 9, 0))
            shown = tracker.update(image, [[*box, 0.95]] if k < 10 else mottrack.Detections.skipped())
        return iou(shown.boxes[0], box)

    assert last_overlap(carry=0) < 0.55 < 0.7 < last_overlap(carry=3)


def test_another_appearance_model_is_refused():
    with pytest.raises(mottrack.InputError, match="needs the appearance model 'subspace'"):
        mottrack.create_tracker("rbpf", appearance="histogram")


@pytest.mark.parametrize(("name", "least"), [("Man", 75), ("Couple", 60)])
def test_real_footage(data_dir, name, least):
    sequence = mottrack.open_sequence(data_dir / "otb" / name)
    pictures = list(zip(sequence, sequence.ground_truth.boxes, strict=True))
    assert 100 * follow("rbpf", pictures)[0].mean() > least
