"""The birth and death of tracks from detections. The papers leave this open; all filters share it."""

from itertools import compress

import numpy as np
from scipy.special import expit

from mottrack.core.arrays import Array, Bools, Floats
from mottrack.core.boxes import (
    areas,
    from_centre_form,
    iou_matrix,
    share_in_image,
    to_centre_form,
)
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.particle.agility import Agility
from mottrack.trackers.particle.association import Matches, best_pairs, box_fit
from mottrack.trackers.particle.clouds import Clouds
from mottrack.trackers.particle.motion import follow_camera
from mottrack.trackers.particle.params import ParticleParams
from mottrack.trackers.particle.sightings import Assessor, Sightings
from mottrack.trackers.particle.track import USUAL_LOG_ODDS, Track, evidence_weight, states_of, unseen_of

# A pair is matched when these terms and the fit of its boxes, all in log odds, add up to more than 0.
_GATE = 7.0
_PER_CONFIDENCE = 0.6
_CONFIRMED_FIRST = 1.0
_PER_LIKENESS, _NEUTRAL_DISTANCE = 12.0, 0.4
_WANDER = 0.15  # of an undetected target beyond its cloud's spread, in box sizes a second
_WEAK_ERROR = 0.22  # how fast a detection's error grows as its log odds fall

# The same for a new track and a lost one.
_RECALL_GATE = 8.5
_RECALL_PER_LIKENESS, _RECALL_NEUTRAL_DISTANCE = 20.0, 0.35
_RECALL_WANDER, _RECALL_LEAST_SPREAD = 0.5, 0.03
_RECALL_ABSENCE = 0.8  # the share of the new track's life in which the lost one went unseen

_BIRTH_LOG_ODDS = -0.5
_BIRTH_IOU = 0.3
_BIRTH_DISCOUNT, _OPENING_BONUS = 0.7, 2.0
_TENTATIVE_SECONDS = 0.2
_LIVE_SECONDS = 1.0  # after this a lost track gives up its particles
_LEFT_IMAGE, _LEAVING_IMAGE = 0.3, 0.6  # shares of the box that are inside
_FULL_TRUST = 9.0  # the evidence that earns all of `coast_seconds`


class Lifecycle:
    """`tracks` has one entry for each cloud. Each frame calls `follow_camera`, `match` and `advance`.

    A detection that no track claims starts a tentative one. With enough evidence it is confirmed: it takes
    the id of a lost track that it resembles, or a new one. A confirmed track without detections is shown for
    a moment, keeps its particles a little longer, and is then remembered by its place and colours alone.
    """

    def __init__(self, params: ParticleParams) -> None:
        self.params = params
        self.assessor = Assessor()
        self.agility = Agility()
        self.tracks: list[Track] = []
        self.lost: list[Track] = []
        self.sightings = Sightings(np.empty((0, 4)), np.empty(0), None)
        self.pairs: dict[int, int] = {}  # track to sighting
        self._last_id = 0
        self._opening = True

    def follow_camera(self, camera: Floats) -> None:
        """Carry all tracks along with the picture."""
        for track in self.tracks + self.lost:
            follow_camera(track.state, camera)

    def match(self, frame: Frame, clouds: Clouds, detections: Detections) -> Matches:
        """Give each predicted cloud at most one detection."""
        self.sightings = seen = self.assessor.assess(frame, detections)
        self.pairs = {}
        matches = Matches.none(len(self.tracks))
        if self.tracks and len(seen):
            predicted, spread = clouds.mean(), clouds.spread()
            rows, columns = best_pairs(self.gains(predicted, spread))
            self.pairs = dict(zip(rows.tolist(), columns.tolist(), strict=True))
            error = self.params.detection_noise * np.exp(
                _WEAK_ERROR * (USUAL_LOG_ODDS - seen.log_odds[columns])
            )
            matches.found[rows] = True
            matches.boxes[rows] = seen.boxes[columns]
            matches.deviations[rows] = error * np.sqrt(areas(predicted[rows]))
            if self.params.adapt_motion:
                errors = matches.errors(predicted, spread)[rows]
                self.agility.learn([self.tracks[row] for row in rows], errors)
        return matches

    def advance(self, frame: Frame, estimates: Floats, seconds: float) -> tuple[Tracks, Bools, Floats]:
        """The frame's answer, which clouds live on, and the boxes of those to be added."""
        for index, track in enumerate(self.tracks):
            track.move(estimates[index], seconds)
            self.observe(index, seconds)
        alive = self._retire(frame, seconds)
        born = self._give_birth(seconds)
        for track in list(self.tracks):
            if not track.id and track.evidence >= self.params.confirmation:
                track.id = self._recall(track) or self._new_id()
        return self._answer(frame), alive, born

    def gains(self, predicted: Floats, spread: Floats) -> Floats:
        """Tracks × sightings: the log odds that the two belong together."""
        seen = self.sightings
        spread = spread + (np.square(_WANDER * unseen_of(self.tracks)) * areas(predicted))[:, None]
        gains = _GATE + box_fit(predicted, spread, to_centre_form(seen.boxes), self.params.detection_noise)
        gains += _PER_CONFIDENCE * seen.log_odds + [
            [_CONFIRMED_FIRST * (track.id > 0)] for track in self.tracks
        ]
        if seen.signatures is not None:
            gains += _PER_LIKENESS * (_NEUTRAL_DISTANCE - self._unlikeness(self.tracks, seen.signatures))
        return gains

    def observe(self, index: int, seconds: float) -> None:
        """Tell one track what this frame held for it."""
        track, match, seen = self.tracks[index], self.pairs.get(index), self.sightings
        if match is None:
            track.miss(seconds)
        else:
            track.see(seen.boxes[match, 2:], seen.log_odds[match], seen.signature(match), seconds)

    def visible(self, frame: Frame, tracks: list[Track], boxes: Floats) -> Bools:
        """Which confirmed tracks to show. Undetected ones last longer the better founded they are."""
        unseen, trust = unseen_of(tracks), np.array([track.trust for track in tracks])
        patience = self.params.coast_seconds * np.minimum(trust / _FULL_TRUST, 1) / self.agility.factor**0.5
        coasting = (unseen <= patience) & (_inside(boxes, frame) > _LEAVING_IMAGE)
        return np.where(unseen == 0, trust > 0, coasting)

    def _retire(self, frame: Frame, seconds: float) -> Bools:
        for track in self.lost:
            track.drift(seconds)
        unseen, confirmed = unseen_of(self.tracks), np.array([track.id > 0 for track in self.tracks], bool)
        in_view = _inside(from_centre_form(states_of(self.tracks)), frame) > _LEFT_IMAGE
        limits = np.maximum(np.where(confirmed, _LIVE_SECONDS, _TENTATIVE_SECONDS), 1.5 * seconds)
        alive = (unseen == 0) | (in_view & (unseen <= limits))
        self.lost += compress(self.tracks, ~alive & confirmed & in_view)
        self.lost = [track for track in self.lost if track.id and track.unseen <= self.params.memory_seconds]
        self.tracks = list(compress(self.tracks, alive))
        return alive

    def _give_birth(self, seconds: float) -> Floats:
        seen, claimed = self.sightings, list(self.pairs.values())
        born: list[int] = []
        overlaps = iou_matrix(seen.boxes, seen.boxes)
        # Whoever is there when the footage opens has had no time to gather evidence.
        weight = _OPENING_BONUS if self._opening else _BIRTH_DISCOUNT * evidence_weight(seconds)
        self._opening = False
        for index in np.argsort(-seen.log_odds, kind="stable").tolist():
            taken = (overlaps[index].take(claimed + born) > _BIRTH_IOU).any()
            if seen.log_odds[index] >= _BIRTH_LOG_ODDS and not taken:
                born.append(index)
                state = np.append(to_centre_form(seen.boxes[index]), (0, 0))
                evidence = weight * seen.log_odds[index]
                self.tracks.append(Track(state, seen.signature(index), evidence, trust=evidence))
        return seen.boxes[born]

    def _recall(self, track: Track) -> int:
        """Take the id of the likest track that vanished about when this one began; 0 if none fits."""
        least_unseen = _RECALL_ABSENCE * track.age
        former = [other for other in self.lost + self.tracks if other.id and other.unseen > least_unseen]
        if not former:
            return 0
        states = states_of(former)
        variance = (_RECALL_LEAST_SPREAD + np.square(_RECALL_WANDER * unseen_of(former))) * areas(states)
        spread = np.column_stack([variance, variance])
        gains = _RECALL_GATE + box_fit(states, spread, track.state[None], self.params.detection_noise)
        if track.signature is not None:
            unlikeness = self._unlikeness(former, track.signature[None])
            gains += _RECALL_PER_LIKENESS * (_RECALL_NEUTRAL_DISTANCE - unlikeness)
        if gains.max() <= 0:
            return 0
        replaced = former[gains.argmax()]
        name = replaced.id
        replaced.id, replaced.evidence = 0, _BIRTH_LOG_ODDS  # it is tentative now, and soon ends
        return name

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _unlikeness(self, tracks: list[Track], signatures: Array) -> Floats:
        return self.assessor.colours.compare(np.array([track.signature for track in tracks]), signatures)

    def _answer(self, frame: Frame) -> Tracks:
        confirmed = [track for track in self.tracks if track.id]
        boxes = from_centre_form(states_of(confirmed))
        visible = self.visible(frame, confirmed, boxes)
        shown = list(compress(confirmed, visible))
        return Tracks(
            frame.number, [one.id for one in shown], boxes[visible], expit([one.evidence for one in shown])
        )


def _inside(boxes: Floats, frame: Frame) -> Floats:
    return np.ones(len(boxes)) if frame.size is None else share_in_image(boxes, frame.size)
