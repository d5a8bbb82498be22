"""Work on a sequence's frames that is done once for all the trackers that step through them together."""

import copy
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from mottrack.core.frame import Frame

T = TypeVar("T")

_CHECKPOINT_FRAMES = 16  # a copy of the background model costs as much as a few frames, and a frame is large


def shared_while_held(frame: Frame, key: Hashable, compute: Callable[[], T]) -> T:
    """`Frame.shared` for a large value. It lives while a tracker holds it, however long the frame is kept."""
    made: list[T] = []

    def make() -> Callable[[], T | None]:
        made.append(compute())
        return weakref.ref(made[0])

    value = frame.shared(key, make)()
    return compute() if value is None else value


@dataclass(eq=False)
class _Step(Generic[T]):
    """One frame's `result`, and the `process` as it was after it, until a tracker takes that further.

    Where others may need it too, the process can be rebuilt by giving the `inputs` to its `checkpoint`.
    """

    result: T
    process: Callable[..., T] | None
    checkpoint: Callable[..., T] | None
    inputs: tuple[tuple[Any, ...], ...]
    trackers: int = 0
    key: Hashable = field(default_factory=object)


class SharedProcess(Generic[T]):
    """Calls `process(frame, *arguments)`, which has a memory, once for all whose inputs have been the same.

    One whose inputs differ, or that falls behind, goes on with its own copy. So company changes no result.
    `key` names the process and its settings, and `kept` gives a result's frame, which outlives the caller's.
    """

    def __init__(self, process: Callable[..., T], key: Hashable, kept: Callable[[T], Frame]) -> None:
        self._process, self._key, self._kept = process, key, kept
        self._latest: _Step[T] | None = None

    def __call__(self, frame: Frame, key: Hashable, *arguments: Any) -> T:
        """`key` names the `arguments`."""
        key = self._key, frame.number, frame.time, frame.fps, key
        step = shared_while_held(frame, key, lambda: self._advance(frame, arguments))
        if step.trackers and step.checkpoint is None:  # made by a tracker that was alone
            step = self._advance(frame, arguments)
        step.trackers += 1
        self._latest, self._key = step, step.key
        return step.result

    def _advance(self, frame: Frame, arguments: tuple[Any, ...]) -> _Step[T]:
        before, checkpoint = self._latest, None
        inputs: tuple[tuple[Any, ...], ...] = ()
        if before is None:
            process, checkpoint = copy.deepcopy(self._process), self._process
        else:
            process = self._take_process(before)
            if before.trackers > 1 and len(before.inputs) < _CHECKPOINT_FRAMES:
                checkpoint, inputs = before.checkpoint, before.inputs
            elif before.trackers > 1:
                checkpoint = copy.deepcopy(process)
        result = process(frame, *arguments)
        return _Step(result, process, checkpoint, (*inputs, (self._kept(result), *arguments)))

    @staticmethod
    def _take_process(step: _Step[T]) -> Callable[..., T]:
        process = step.process
        if step.checkpoint is not None:
            step.process = None
            if process is None:
                process = copy.deepcopy(step.checkpoint)
                for inputs in step.inputs:
                    process(*inputs)
        assert process is not None
        return process
