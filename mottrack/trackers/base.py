"""The tracker interface."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas, as_boxes, share_in_image
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS, Frame, as_frame
from mottrack.core.intake import Intake
from mottrack.core.params import Component
from mottrack.core.tracks import Tracks
from mottrack.trackers.answers import AnswerLog, in_given_rows
from mottrack.trackers.clock import Clock
from mottrack.trackers.unused import UnusedDetections

Mode = Literal["online", "read-ahead", "offline"]
Start = Literal["detections", "boxes"]


class Tracker(Component, ABC):
    """Follows targets through one sequence. A subclass writes `step`; one that is not online also `solve`.

    `fps` applies when `update` is given plain images; a `Frame` carries its own. With `history=False` no past
    answer is kept, so that memory stays flat, and `finish` has nothing to give.
    """

    mode: ClassVar[Mode] = "online"
    starts_from: ClassVar[tuple[Start, ...]] = ("detections",)
    deterministic: ClassVar[bool] = False

    def __init__(self, *, seed: int = 0, fps: float = DEFAULT_FPS, **params: Any) -> None:
        history, params = self._split_history(params)
        super().__init__(**params)
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")
        self.rng = np.random.default_rng(seed)
        self.start_boxes: Tracks | None = None
        self.notes: list[str] = []
        self._fps = fps
        self._clock = Clock()
        self._intake = Intake()
        self._answer_log: AnswerLog | None = AnswerLog()
        self._result: Tracks | None = None
        self._unused = UnusedDetections()
        self._unused_note: str | None = None
        if not history:
            self._keep_no_history()

    @property
    def _last_number(self) -> int | None:
        return self._clock.number

    def start(self, boxes: ArrayLike, ids: ArrayLike | None = None) -> None:
        """Follow just these boxes, which lie on the next frame. No track is then born or ended."""
        if "boxes" not in self.starts_from:
            raise InputError(
                f"{type(self).__name__} starts from detections and cannot start from given boxes"
            )
        if self._last_number is not None:
            raise InputError("start boxes must be given before the first frame")
        checked = as_boxes(boxes)
        if not len(checked):
            raise InputError("at least one start box is needed")
        for box in checked[areas(checked) == 0]:
            raise InputError(f"the start box {box.tolist()} is empty: its width and height must be above 0")
        given = Tracks(1, np.arange(1, len(checked) + 1) if ids is None else ids, checked)
        if len(np.unique(given.ids)) < len(given):
            raise InputError("two start boxes have the same id")
        self.start_boxes = given

    def update(self, frame: Frame | Image | None, detections: Any = None) -> Tracks:
        """Take the next frame and return the best answer for it so far.

        `detections` are `Detections`, an N×5 array (x, y, width, height, score), an N×4 array, supervision's
        `Detections`, Ultralytics' results, or None.
        """
        if self._result is not None:
            raise InputError("this tracker has finished; create a new one for more frames")
        frame = self._clock.placed(as_frame(frame, (self._last_number or 0) + 1, self._fps))
        if self._last_number is None:
            self._check_start(frame)
        found = self._intake.take(detections, frame, self.notes)
        sizes = areas(found.boxes)
        kept_rows = None if np.count_nonzero(sizes) == len(sizes) else np.flatnonzero(sizes)
        found = found if kept_rows is None else found.select(kept_rows)
        answer = self.step(frame, found)
        if not isinstance(answer, Tracks):
            raise InputError(f"{type(self).__name__}.step must return Tracks, not {type(answer).__name__}")
        answer = self._with_usual_columns(answer)
        self._clock.advance(frame)
        if self._answer_log is not None:
            self._answer_log.add(frame.number, answer, kept_rows)
        if len(found) and self.start_boxes is None:
            self._unused.record(frame.number, found, answer)
            if self.mode == "online" and self._unused.review_is_due:
                self._review_unused()
        return answer if kept_rows is None else in_given_rows(answer, {frame.number: kept_rows})

    def finish(self) -> Tracks:
        """The tracks of the whole sequence."""
        if self._result is None:
            if self._answer_log is None:
                raise InputError(
                    "nothing was kept, as this tracker was created with history=False; "
                    "collect what `update` returns, or leave the history on"
                )
            self._result = in_given_rows(self._with_usual_columns(self.solve()), self._answer_log.kept_rows)
            self._answer_log = None
            self._review_unused()
        return self._result

    @abstractmethod
    def step(self, frame: Frame, detections: Detections) -> Tracks:
        """One frame of the method. `update` has checked the input and dropped boxes without area."""

    def solve(self) -> Tracks:
        """The final answer. By default it is what `step` gave."""
        return Tracks() if self._answer_log is None else self._answer_log.joined()

    def diagnostics(self) -> dict[str, Any]:
        """Copies of the method's inner state after the latest frame, for plots and videos."""
        return {}

    def note(self, message: str) -> None:
        """Tell the user something about this run, once."""
        if message not in self.notes:
            self.notes.append(message)

    @classmethod
    def _split_history(cls, arguments: dict[str, Any]) -> tuple[bool, dict[str, Any]]:
        """`history` and the parameters. A tracker that declares a parameter of that name gets it as one."""
        if "history" in cls.Params.model_fields:
            return True, arguments
        params = dict(arguments)
        if not isinstance(history := params.pop("history", True), bool | np.bool_):
            raise InputError(f"'history' must be True or False, not {history!r}")
        return bool(history), params

    def _keep_no_history(self) -> None:
        if self.mode == "offline":
            raise InputError(
                f"{type(self).__name__} is an offline tracker: it makes its tracks from the whole recording "
                "once that has ended, so it cannot do without history; choose an online tracker"
            )
        self._answer_log = None

    def _with_usual_columns(self, answer: Tracks) -> Tracks:
        """With the names of its classes, and if empty still with the columns that users index by."""
        names = self._intake.class_names
        if not len(answer):
            return Tracks(
                classes=() if self._intake.has_classes else None, class_names=names, detection_index=()
            )
        is_nameless = names and answer.classes is not None and not answer.class_names
        return answer._with(class_names=names) if is_nameless else answer

    def _explain_unused(self, scores: Floats) -> str | None:
        """Why confident detections with these scores are in no track, if the tracker itself knows."""
        return None

    def _review_unused(self) -> None:
        """The note speaks of all the footage so far, so it replaces or withdraws an earlier one."""
        if self._unused_note in self.notes:
            self.notes.remove(self._unused_note)
        result = None if type(self).solve is Tracker.solve else self._result
        self._unused_note = self._unused.note(result, self._explain_unused)
        if self._unused_note is not None:
            self.note(self._unused_note)

    def _check_start(self, frame: Frame) -> None:
        if self.start_boxes is None:
            if "detections" not in self.starts_from:
                raise InputError(f"{type(self).__name__} needs start boxes")
        elif frame.size is not None:
            boxes, (width, height) = self.start_boxes.boxes, frame.size
            for box in boxes[share_in_image(boxes, frame.size) == 0]:
                raise InputError(f"the start box {box.tolist()} lies off the {width}×{height} image")
