"""From boxes: noticing that a target is lost, and finding it again.

A loss cannot be told at once from a turn or a change of light, so a doubt must be harmless. The filter goes
on following what it has, while the reference from before the doubt is searched for. The cloud moves only when
another place fits that clearly better.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import partial

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.appearance.window import Window
from mottrack.core.arrays import Array, Bools, Floats
from mottrack.core.boxes import from_centre_form, iou_matrix, to_centre_form
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.params import param
from mottrack.trackers.particle.autoregression import BOX, AutoregressionParams
from mottrack.trackers.particle.clouds import CENTRE, SIZE, VELOCITY, Clouds
from mottrack.trackers.particle.wide_search import REACH, WideSearch, contrast, size_of

# Seconds. The intervals lie just below whole numbers of frames at the common rates.
_REVIEW_INTERVAL = 0.19
_SEARCH_INTERVAL = 0.11  # at the least
_LAG = 0.5  # the reference of this long ago has not learnt an occluder yet
_USUAL_SECONDS, _LASTING_SECONDS = 1.0, 2.0  # over which contrasts to the present and past reference settle
_COURSE_SECONDS = 2.0  # an unseen target's velocity fades over this time

# Shares of a target's usual contrast to its past reference.
_LOST, _DOUBTED, _SURE = 0.7, 0.75, 0.9
_FOUND, _FOUND_AFTER_HIDING = 0.85, 0.55  # less will do when what is followed is probably not the target
_BEATS_FOLLOWED, _BEATS_RIVAL = 0.7, 0.9  # shares of their misfits that a find must stay below
_LOST_WAIT, _DOUBTED_WAIT = 0.06, 0.5  # between searches, as shares of a doubt's age
_SAME_TARGET = 0.2  # IoU
_STRAYING = 3.0  # box sizes a second by which an unseen target may leave its course
_LEAST_SAMPLES = 3  # of the contrast, before any counts as unusual
_SCENE_SIDE = 40  # pixels in a box size, as sharp as the appearance models read


class RecoveryParams(AutoregressionParams):
    occlusion: float = param(
        0.6,
        "From boxes: a target is hidden when it stands out less than this share of what is usual.",
        paper=0.0,
        ge=0,
        lt=1,
        tune=(0, 0.9),
    )
    search_seconds: float = param(
        10.0,
        "From boxes: how long a lost target is searched for. `occlusion: 0` ends this too.",
        paper=0.0,
        ge=0,
    )


@dataclass
class _Usual:
    """The mean of the first samples, and then a moving one, so that a lasting change becomes usual."""

    settling_seconds: float
    value: float = 0.0
    samples: int = 0

    def add(self, sample: float, seconds: float) -> None:
        self.samples += 1
        rate = max(1 / self.samples, -math.expm1(-seconds / self.settling_seconds))
        self.value += rate * (sample - self.value)


@dataclass(frozen=True)
class _Keyframe:
    """A target while it was in sight. `scene` is its surroundings, and `others` the other targets' poses."""

    time: float
    reference: Array
    pose: Floats
    velocity: Floats
    scene: Window
    others: Floats

    def course(self, time: float) -> Floats:
        """Where its centre is expected."""
        return self.pose[CENTRE] - self.velocity * _COURSE_SECONDS * math.expm1(
            (self.time - time) / _COURSE_SECONDS
        )

    def guess(self, time: float, rng: np.random.Generator) -> Floats:
        """A pose to search around: anywhere along the course, mostly near it, and ever farther off."""
        along, off = rng.random(2)
        straying = off**2 * _STRAYING * size_of(self.pose) * (time - self.time) * rng.standard_normal(2)
        centre = along * self.course(time) + (1 - along) * self.pose[CENTRE]
        return np.r_[centre + straying, self.pose[SIZE]]


@dataclass
class _Doubt:
    """The `last` keyframe before a doubt, its usual `contrast`, and the `rival` misfit in its scene."""

    since: float
    last: _Keyframe
    contrast: float
    rival: float
    was_hidden: bool = False
    is_lost: bool = True


class _Watch:
    """One target's recent keyframes and open doubts."""

    def __init__(self, appearance: AppearanceModel, params: RecoveryParams, rng: np.random.Generator) -> None:
        self._appearance, self._params, self._rng = appearance, params, rng
        self.hidden = False
        self.keyframes: deque[_Keyframe] = deque()
        self._doubts: list[_Doubt] = []
        self._usual, self._lasting = _Usual(_USUAL_SECONDS), _Usual(_LASTING_SECONDS)
        self._changing = False
        self._reviewed = self._searched = -math.inf
        self._searches = 0

    @property
    def is_missing(self) -> bool:
        """Whether it is hidden, or was and has not been seen since."""
        return self.hidden or any(doubt.was_hidden and doubt.is_lost for doubt in self._doubts)

    def notice(self, scattered: Floats, closest: Floats, seconds: float) -> None:
        now = max(contrast(closest.min(), np.sort(scattered)[len(scattered) * 3 // 4]), 0.0)
        usual = self._usual
        self.hidden = usual.samples >= _LEAST_SAMPLES and now < self._params.occlusion * usual.value
        usual.add(now, seconds)

    def review_is_due(self, time: float) -> bool:
        return time - self._reviewed >= _REVIEW_INTERVAL

    def search_is_due(self, time: float) -> bool:
        self._doubts = [one for one in self._doubts if time - one.since < self._params.search_seconds]
        for doubt in self._doubts:
            doubt.was_hidden |= self.hidden
        waits = [(_LOST_WAIT if one.is_lost else _DOUBTED_WAIT) * (time - one.since) for one in self._doubts]
        return bool(waits) and time - self._searched >= max(min(waits), _SEARCH_INTERVAL)

    def review(self, frame: Frame, reference: Array, pose: Floats, others: Floats) -> None:
        """Compare the target with its past reference, which shows a loss that the present one has learnt."""
        velocity = np.zeros(2)
        if self.keyframes:
            past, lasting = self.keyframes[0], self._lasting
            now = self._search(frame, past).contrast_at(pose)
            changing = lasting.samples > 0 and (self.hidden or now < _DOUBTED * lasting.value)
            if changing and not self._changing and self._params.search_seconds:
                # The oldest doubt stays, since a later one may be about an occluder that was followed.
                self._doubts[1:] = [_Doubt(frame.time, past, lasting.value, self._rival(past))]
            self._changing = changing
            lasting.add(now, frame.time - self._reviewed)
            velocity = (pose[CENTRE] - past.pose[CENTRE]) / (frame.time - past.time)
        self._reviewed = frame.time
        if not self.hidden:
            scene = _surroundings(frame, pose)
            self.keyframes.append(
                _Keyframe(frame.time, reference.copy(), pose.copy(), velocity, scene, others)
            )
            while frame.time - self.keyframes[0].time > _LAG:
                self.keyframes.popleft()

    def find(self, frame: Frame, pose: Floats, others: Floats) -> tuple[Array, Floats] | None:
        """Search for one doubt's reference in turn. Gives it and its pose if the target is elsewhere."""
        self._searched, self._searches = frame.time, self._searches + 1
        turn = self._searches % len(self._doubts)
        doubt = self._doubts[turn]
        last, search = doubt.last, self._search(frame, doubt.last)
        followed, followed_misfit = search.refine(pose)
        standing = search.contrast_at(followed)
        doubt.is_lost = standing < _LOST * doubt.contrast
        if not self.hidden and standing > _SURE * doubt.contrast:
            del self._doubts[turn:]
            self._changing = False
            return None
        find = search.scan(last.guess(frame.time, self._rng), np.vstack([others, pose]))
        bar = min(_BEATS_FOLLOWED * followed_misfit, _BEATS_RIVAL * doubt.rival * find.background)
        least = (_FOUND_AFTER_HIDING if doubt.was_hidden else _FOUND) * doubt.contrast
        if find.misfit >= bar or search.contrast_at(find.pose) < least:
            return None
        del self._doubts[turn + 1 :]  # this one stays until it is sure, so that a wrong find is mended
        self.keyframes.clear()
        self.hidden = doubt.was_hidden = self._changing = False
        self._lasting.value = doubt.contrast
        return last.reference, find.pose

    def _search(self, frame: Frame, keyframe: _Keyframe) -> WideSearch:
        return WideSearch(self._appearance, frame, keyframe.reference, self._rng)

    def _rival(self, keyframe: _Keyframe) -> float:
        """The misfit of the best match that was no target, as a share of the background's."""
        scene = keyframe.scene
        taken = to_centre_form(scene.locate(from_centre_form(np.vstack([keyframe.pose, keyframe.others]))))
        rival = self._search(Frame(scene.pixels), keyframe).scan(taken[0], taken)
        return 1 - contrast(rival.misfit, rival.background)


def _surroundings(frame: Frame, pose: Floats) -> Window:
    """A small copy of all that a scan around this pose would see."""
    extent, size = np.array(frame.image.shape[1::-1]), size_of(pose)
    width, height = sides = np.minimum(2 * REACH * size + pose[SIZE], extent).astype(int)
    left, top = np.minimum(np.maximum(pose[CENTRE] - sides / 2, 0), extent - sides).astype(int)
    pitch = min(max(size / _SCENE_SIDE, 1.0), width, height)
    pixels = cv2.resize(
        frame.image[top : top + height, left : left + width], None, fx=1 / pitch, fy=1 / pitch
    )
    return Window(pixels, left, top, pitch)


class Recovery:
    """A filter weighs all but `trespassers`, calls `notice`, learns unless `hidden`, and recovers."""

    def __init__(self, appearance: AppearanceModel, params: RecoveryParams, rng: np.random.Generator) -> None:
        self._watches: defaultdict[int, _Watch] = defaultdict(partial(_Watch, appearance, params, rng))
        self._poses = np.empty((0, 4))  # the last estimates
        self._is_on = params.occlusion > 0

    def hidden(self, targets: int) -> Bools:
        """Which of so many targets stand out much less than they usually do; none before `notice`."""
        hidden = np.zeros(targets, bool)
        for index, watch in self._watches.items():
            hidden[index] = watch.hidden
        return hidden

    def notice(self, scattered: Floats, closest: Floats, seconds: float) -> None:
        """Take the M×N misfits of the first, widely `scattered` round of particles and of the last round."""
        for index in range(len(scattered)):
            self._watches[index].notice(scattered[index], closest[index], seconds)

    def trespassers(self, clouds: Clouds) -> Bools:
        """The M×N particles of missing targets that lie on another target, and must get no weight."""
        barred = np.zeros(clouds.weights.shape, bool)
        for index, watch in self._watches.items():
            if watch.is_missing:
                overlaps = iou_matrix(clouds.boxes[index], from_centre_form(self._others(index)))
                barred[index] = (overlaps > _SAME_TARGET).any(axis=1)
        return barred

    def recover(self, frame: Frame, clouds: Clouds, references: Array, estimates: Floats) -> list[int]:
        """The targets that are found elsewhere. Their clouds move, and their `references` are put back."""
        self._poses = poses = estimates[:, BOX].copy()
        found = []
        for index, watch in self._watches.items() if self._is_on else ():
            states = clouds.states[index]
            if watch.review_is_due(frame.time):
                watch.review(frame, references[index : index + 1], poses[index], self._others(index))
            answer = None
            if watch.search_is_due(frame.time):
                answer = watch.find(frame, poses[index], self._others(index))
            if answer is not None:
                references[index : index + 1], poses[index] = answer
                states[:, BOX], states[:, BOX.stop :] = poses[index], 0
                found.append(index)
            elif watch.hidden and watch.keyframes:
                _keep_course(states, watch.keyframes[len(watch.keyframes) // 2], frame)
        return found

    def _others(self, index: int) -> Floats:
        """The places that other targets hold."""
        return self._poses[
            [other != index and not watch.is_missing for other, watch in self._watches.items()]
        ]


def _keep_course(states: Floats, last: _Keyframe, frame: Frame) -> None:
    """An occluder must not lead more than half the particles away."""
    states[::2, CENTRE] = np.clip(last.course(frame.time), 0, frame.image.shape[1::-1])
    states[::2, VELOCITY] = last.velocity
