"""One frame's labels, as the page, the server and the file of unfinished work all hold them."""

from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from mottrack.core.classes import NO_CLASS
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.data.formats.labels import classes_of
from mottrack.data.limits import MAX_BOXES_PER_FRAME, MAX_COORDINATE

_DECIMALS = 2  # what CVAT keeps, so that a box comes back from there unchanged
_SMALLEST_SIDE = 10**-_DECIMALS

_Rounded = AfterValidator(lambda value: round(value, _DECIMALS) + 0.0)
_Position = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE), _Rounded]
_Side = Annotated[float, Field(ge=_SMALLEST_SIDE, le=MAX_COORDINATE), _Rounded]


class Checked(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)


class Box(Checked):
    id: Annotated[int, Field(ge=0, lt=2**53)]  # JavaScript's whole numbers end there
    x: _Position
    y: _Position
    w: _Side
    h: _Side
    class_id: Annotated[int, Field(ge=NO_CLASS, lt=2**31)] = NO_CLASS

    @property
    def xywh(self) -> tuple[float, float, float, float]:
        return self.x, self.y, self.w, self.h


class FrameLabels(Checked):
    """`boxes` are in order of id."""

    confirmed: bool = False
    boxes: Annotated[tuple[Box, ...], Field(max_length=MAX_BOXES_PER_FRAME)] = ()

    @field_validator("boxes")
    @classmethod
    def _one_box_a_target(cls, boxes: tuple[Box, ...]) -> tuple[Box, ...]:
        if len({box.id for box in boxes}) < len(boxes):
            raise ValueError("an id appears twice")
        return tuple(sorted(boxes, key=lambda box: box.id))

    def renamed(self, ids: Mapping[int, int]) -> "FrameLabels":
        boxes = tuple(box.model_copy(update={"id": ids[box.id]}) for box in self.boxes)
        return FrameLabels(confirmed=self.confirmed, boxes=boxes)


Frames = dict[int, FrameLabels]  # by frame number


def frames_of(tracks: Tracks, numbers: Iterable[int], *, confirmed: bool = False) -> Frames:
    """These frames of the tracks, less any box without an area, which could not be seen or picked."""
    frames = {}
    for number in numbers:
        own = tracks.at(number)
        boxes = tuple(
            Box(id=target, x=x, y=y, w=w, h=h, class_id=class_id)
            for target, (x, y, w, h), class_id in zip(
                own.ids.tolist(), own.boxes.tolist(), classes_of(own), strict=True
            )
            if min(w, h) >= _SMALLEST_SIDE
        )
        frames[int(number)] = FrameLabels(confirmed=confirmed, boxes=boxes)
    return frames


def tracks_of(frames: Frames, classes: Mapping[int, str]) -> Tracks:
    """The frames as ground truth that holds on them alone. A class without a name has an empty one."""
    boxes = [box for frame in frames.values() for box in frame.boxes]
    return Tracks(
        [number for number, frame in frames.items() for _ in frame.boxes],
        [box.id for box in boxes],
        [box.xywh for box in boxes],
        classes=[box.class_id for box in boxes] if classes else None,
        class_names={number: name for number, name in classes.items() if name},
        scope=Scope(list(frames)),
    )


def classes_in(tracks: Tracks) -> dict[int, str]:
    """The classes that are used or named."""
    return dict.fromkeys(set(classes_of(tracks)) - {NO_CLASS}, "") | dict(tracks.class_names)
