import numpy as np
import pytest

import mottrack
from mottrack.appearance.window import cut_window

BOX = np.array([[20.0, 20, 72, 72]])


def disc(radius):
    y, x = np.indices((112, 112)) + 0.5 - 56
    return mottrack.Frame(
        np.where((np.hypot(x, y) < radius)[..., None], (30, 30, 220), (250, 220, 120)).astype(np.uint8)
    )


@pytest.mark.parametrize("share", [0.4, 0.7, 1.1])
def test_the_weights_are_the_epanechnikov_kernel(share):
    model = mottrack.create_appearance("kernel-histogram", preset="paper")
    red, mixed = model.describe(disc(200), BOX)[0], model.describe(disc(36 * share), BOX)[0]
    assert mixed.sum() == pytest.approx(1)
    assert mixed[red.argmax()] == pytest.approx(1 - max(1 - share**2, 0) ** 2, abs=0.04)


def test_the_batch_of_distances_is_the_bhattacharyya_distance():
    model, frame = mottrack.create_appearance("kernel-histogram"), disc(25)
    reference, box = model.describe(frame, BOX), np.array([[28.0, 11, 66, 80]])
    expected = np.sqrt(1 - np.sqrt(reference * model.describe(frame, box)).sum())
    assert expected > 0.2
    assert model.distances(frame, reference, box[None])[0, 0] == pytest.approx(expected, abs=1e-5)
    assert model.compare(reference, model.describe(frame, box))[0, 0] == pytest.approx(expected, abs=1e-5)


def test_a_description_does_not_depend_on_earlier_calls():
    model, frame = mottrack.create_appearance("kernel-histogram"), disc(25)
    first = model.describe(frame, BOX)
    model.distances(frame, first, np.array([[[9.3, 11, 72, 72], [30, 30.6, 70, 70]]]))
    assert np.array_equal(model.describe(frame, BOX), first)


def test_edges_survive_a_change_of_light_that_colours_do_not():
    bright, dark = disc(25), mottrack.Frame(disc(25).image // 3)
    edges, colours = (
        mottrack.create_appearance("kernel-histogram", edges=share, levelling=0) for share in (1, 0)
    )
    assert edges.distances(dark, edges.describe(bright, BOX), BOX[None]) < 0.1
    assert colours.distances(dark, colours.describe(bright, BOX), BOX[None]) > 0.9


def test_levelled_colours_survive_it_too():
    bright, dark = disc(25), mottrack.Frame(disc(25).image // 2)
    model = mottrack.create_appearance("kernel-histogram", edges=0, levelling=1)
    assert model.distances(dark, model.describe(bright, BOX), BOX[None]) < 0.2


def test_boxes_of_any_place_and_size_have_a_distance():
    model, frame = mottrack.create_appearance("kernel-histogram"), disc(25)
    boxes = np.array([[[-1e7, 5, 9, 9], [50, 50, 1e-3, 1e-3], [0, 0, 1e6, 2], [100, 100, 40, 40]]])
    distances = model.distances(frame, model.describe(frame, BOX), boxes)
    assert ((distances > 0.3) & (distances <= 1)).all()


@pytest.mark.parametrize("side", [10, 30, 90])
def test_a_window_keeps_positions_at_any_zoom(side):
    ramp = np.repeat(np.tile(2 * np.arange(120, dtype=np.uint8), (90, 1))[..., None], 3, axis=2)
    window = cut_window(ramp, np.array([[40.3, 20, 45, 45]]), side, margin=2)
    centres = window.left + (np.arange(window.pixels.shape[1]) + 0.5) * window.pitch
    assert window.pixels[3, :, 0] == pytest.approx(2 * (centres - 0.5), abs=0.6)
