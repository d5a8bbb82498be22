"""NanoTrack, through OpenCV's TrackerNano: a learnt peer for the trackers that start from boxes."""

from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.params import ParamError, Params, param
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker

_ERRORS_ONLY = 2  # OpenCV's LOG_LEVEL_ERROR


class NanoParams(Params):
    backbone: str = param("", "The ONNX file of NanoTrack v2's backbone. Required.")
    head: str = param("", "The ONNX file of NanoTrack v2's head. Required.")


class Nano(Tracker):
    """NanoTrack v2 (Honglin Chu), as OpenCV's TrackerNano: a small Siamese network, one for each target."""

    Params = NanoParams
    params: NanoParams
    starts_from = ("boxes",)
    deterministic = True

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._options = cv2.TrackerNano_Params()
        self._options.backbone = _model_file("backbone", self.params.backbone)
        self._options.neckhead = _model_file("head", self.params.head)
        self._try_models()
        self._followers: list[Any] = []

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        assert self.start_boxes is not None
        if not frame.has_image:
            raise InputError(
                f"nano follows its targets by their pixels, and frame {frame.number} has no image"
            )
        ids, boxes = self.start_boxes.ids, self.start_boxes.boxes
        if not self._followers:
            for x, y, width, height in np.rint(boxes).astype(int).tolist():  # OpenCV takes whole pixels
                self._followers.append(self._create_follower())
                self._followers[-1].init(frame.image, (x, y, max(width, 1), max(height, 1)))
            return Tracks(frame.number, ids, boxes, detection_index=-1)
        found = [follower.update(frame.image)[1] for follower in self._followers]
        scores = [one.getTrackingScore() for one in self._followers]
        return Tracks(frame.number, ids, found, scores, detection_index=-1)

    def _create_follower(self) -> Any:
        """OpenCV 5 warns about compute targets for every network that it loads, which no user can act on."""
        logging = getattr(cv2.utils, "logging", cv2)  # older releases have these functions at the top
        level = logging.getLogLevel()
        logging.setLogLevel(min(level, _ERRORS_ONLY))
        try:
            return cv2.TrackerNano.create(self._options)
        finally:
            logging.setLogLevel(level)

    def _try_models(self) -> None:
        """OpenCV loads any network, and fails only once it runs."""
        image = np.zeros((64, 64, 3), np.uint8)
        try:
            follower = self._create_follower()
            follower.init(image, (24, 24, 16, 16))
            follower.update(image)
        except cv2.error as error:
            raise InputError(
                f"nano cannot run '{self.params.backbone}' as NanoTrack v2's backbone with "
                f"'{self.params.head}' as its head; are they swapped, damaged or other models? "
                f"OpenCV says: {' '.join(str(error).split())}"
            ) from None


def _model_file(key: str, given: str) -> str:
    path = Path(given).expanduser()
    if given and path.is_file():
        return str(path)
    lack = f"'{given}' is not a file" if given else "none is given"
    error = ParamError(
        f"nano needs the ONNX file of NanoTrack v2's {key} as its parameter '{key}', and {lack}"
    )
    error.key = key
    raise error
