import numpy as np
import pytest

from mottrack import Detector, InputError, Tracks, create_detector

IMAGE = np.zeros((20, 30, 3), np.uint8)


def test_a_function_gets_its_own_copy_of_the_image_and_the_parameters():
    def whole(image, score):
        image[:] = 255
        return [[0, 0, image.shape[1], image.shape[0], score]]

    found = create_detector(whole, score=0.5).detect(IMAGE)
    assert (found.boxes.tolist(), found.scores.tolist()) == ([[0, 0, 30, 20]], [0.5])
    assert not IMAGE.any()


def test_a_function_by_module_and_name(tmp_path, monkeypatch):
    (tmp_path / "my_finder.py").write_text("def nothing(image):\n    return None\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert len(create_detector("my_finder:nothing").detect(IMAGE)) == 0


def test_the_truth_reaches_no_detector_but_the_oracle():
    class Curious(Detector):
        def __init__(self, **params):
            super().__init__()
            self.given = params

        def find(self, frame):
            return None

    assert create_detector(Curious, truth=Tracks(1, 1, [1, 1, 5, 5])).given == {}


@pytest.mark.parametrize(
    ("detector", "params", "cause"),
    [
        ("backgrund", {}, "did you mean 'background'"),
        ("oracle", {"nois": 1}, "did you mean 'noise'"),
        ("math:pi", {}, "must be a function"),
        (lambda image: None, {"level": 1}, "cannot be called"),
        (lambda image: [[1, 2, 3]], {}, "frame 1 is unusable"),
    ],
)
def test_refusals(detector, params, cause):
    with pytest.raises(InputError, match=cause):
        create_detector(detector, **params).detect(IMAGE)


def test_any_detector_that_finds_nothing_says_so_until_it_does():
    detector = create_detector(lambda image: [[1, 1, 2, 2, 1]] if image.any() else None)
    black = np.zeros((8, 8, 3), np.uint8)
    detector.detect(black)
    detector.detect(black)
    assert detector.notes == ["the detector found nothing in any of 2 frames"]
    detector.detect(black + 1)
    detector.detect(black)
    assert detector.notes == []
