"""The birth and death of tracks from detections. The papers leave this open; all filters share it."""

import math

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints, Records, filled
from mottrack.core.boxes import box_sizes
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.cadence import frame_weight
from mottrack.trackers.evidence.camera import zoom_of
from mottrack.trackers.evidence.likeness import Compare
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.pairs import assign
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.evidence.scores import MOST_CONFIDENCE
from mottrack.trackers.evidence.votes import Ballot
from mottrack.trackers.particle import association, existence
from mottrack.trackers.particle.association import Matches
from mottrack.trackers.particle.existence import LEFT_IMAGE, LIVE_SECONDS
from mottrack.trackers.particle.params import ParticleParams
from mottrack.trackers.particle.recall import Recall
from mottrack.trackers.particle.table import TrackTable

_WILD_SURPRISE = 3.0  # more than noise explains
_OPENING_BONUS = 1.6  # whoever is there when the footage opens has had no time to gather evidence
_SURVIVAL_BONUS = 1.0


class Lifecycle:
    """The first `live` of the `tracks` have a cloud each. Each frame calls `predict`, `match` and `advance`.

    A detection that no track claims starts a tentative one, which enough evidence confirms. A confirmed
    track without detections is shown for a moment, keeps its particles a little longer, and can be matched
    by its box and colours alone until it is forgotten.
    """

    def __init__(
        self,
        params: ParticleParams,
        scene: SceneModel,
        likeness: Compare | None = None,
        recall: Recall | None = None,
    ) -> None:
        self.params, self.scene, self._likeness, self._recall = params, scene, likeness, recall
        self.tracks, self.live = TrackTable.blank(0), 0
        self.dynamics = params.dynamics(scene.motion)
        self._motion = scene.motion
        self._columns = np.empty(0, np.int64)  # each track's observation in this frame, or -1
        self._visibility = np.empty(0)  # of each observation, if they have embeddings
        self._last_id = self._last_serial = 0
        self._ballot = Ballot()
        self._paused = False  # the recording, since the detector's last run
        self.serials = np.empty(0, np.int64)  # the track of each of the latest observations, or 0

    @property
    def noise_scales(self) -> Floats:
        """Each track's multiple of the scene's process noise."""
        return np.sqrt(self.tracks.surprise)

    def predict(self, seconds: float) -> Floats:
        """Move all tracks on, with the camera too. Returns the step, for the particles to take."""
        if self.scene.motion is not self._motion:
            self._motion, self.dynamics = self.scene.motion, self.params.dynamics(self.scene.motion)
        self._paused |= seconds > self.scene.pace + LIVE_SECONDS
        means, camera = self.tracks.means, self.scene.camera_motion
        if camera is not None:
            kalman.follow_camera(means, camera, math.log(zoom_of(camera)))
            if self._recall:
                self._recall.follow_camera(camera)
        steps = self.dynamics.transition(seconds)
        kalman.predict(means, self.tracks.covariances, steps, self.tracks.surprise, self.dynamics.footing)
        return steps

    def match(self, seen: Observations | None) -> None:
        """Give each track at most one observation, and let that correct its box."""
        tracks, dynamics = self.tracks, self.dynamics
        self._paused &= seen is None
        if seen is not None and seen.embeddings is not None:
            self._visibility = seen.visibility()
        if seen is None or not len(seen) or not len(tracks):
            self._columns = filled(len(tracks), -1, int)
            return
        self._columns = self._associate(seen)
        if self.params.adapt_motion:
            self._match_the_plain(seen)
        rate = kalman.surprise_rate(self.scene.seconds) * self.params.adapt_motion
        kalman.correct(
            tracks.means,
            tracks.covariances,
            tracks.surprise,
            self._columns,
            seen.states,
            dynamics.noise,
            seen.noise,
            dynamics.footing,
            rate,
        )

    def matches(self, seen: Observations | None) -> Matches:
        """What `match` found for the live tracks, for their particles."""
        matches = Matches.none(self.live, self.params.is_guided)
        if seen is None:
            matches.carried[:] = (self.tracks.unseen[: self.live] == 0) & (not self._paused)
            return matches
        (rows,) = (self._columns[: self.live] >= 0).nonzero()
        columns = self._columns[rows]
        matches.found[rows], matches.boxes[rows] = True, seen.boxes[columns]
        if not matches.guided:
            variances = seen.noise[columns] * box_sizes(seen.states[columns]) ** 2
            matches.deviations[rows] = np.sqrt(variances[:, None] * self.dynamics.noise[:2])
        return matches

    def advance(self, frame: Frame, seen: Observations | None) -> tuple[Tracks, Bools]:
        """The frame's answer, and which clouds live on. Live tracks beyond those need new clouds."""
        if seen is not None:
            self._weigh_evidence(seen)
            self._give_birth(seen)
            self.serials = self.tracks.remember(seen, self._columns, self._visibility, self.scene.seconds)
            self._vote(seen)
            self._give_ids(frame, seen)
        tracks, states = self.tracks, self.tracks.means[..., 0].copy()
        if seen is not None:
            noisiness = self.scene.motion.noisiness
            _heed_detections(states, tracks.surprise, self._columns, seen.states, seen.confidence, noisiness)
        width, height = frame.size or (0, 0)
        boxes, inside = _place(states, float(width), float(height))
        lost_tracks_return = self.scene.habits.lost_tracks_return
        shown = existence.visible(tracks.records, inside, self.params.coast_seconds, lost_tracks_return)
        if seen is None:
            shown = shown[(inside[shown] > LEFT_IMAGE) & (not self._paused)]
        return self._answer(frame, shown, boxes), self._retire(inside)

    def follow(self, frame: Frame, seen: Observations | None, seconds: float) -> Tracks:
        """A whole frame without particles: the Kalman filters alone place the tracks."""
        self.predict(seconds)
        self.match(seen)
        return self.advance(frame, seen)[0]

    def testimony(self) -> tuple[Floats, Floats]:
        """From a tracker's pixels: log odds for each track's detection, and its presence without one."""
        return np.zeros(len(self.tracks)), np.zeros(len(self.tracks))

    def _associate(self, seen: Observations) -> Ints:
        tracks, scene = self.tracks, self.scene
        pairs = association.candidates(tracks, seen)
        longest = max(self.params.memory_seconds, LIVE_SECONDS) - (scene.seconds - scene.pace)
        gains = association.gains(tracks, seen, pairs, self.dynamics, scene.habits.absence_doubt, longest)
        if seen.embeddings is not None and self._likeness is not None:
            likeness = self._likeness(tracks.embeddings, seen.embeddings)
            association.add_likeness(gains, pairs, tracks, likeness, self._visibility, scene.reid.are_trusted)
        if self._recall and self._recall.is_active:
            table = association.as_table(gains, pairs, len(tracks), len(seen))
            gains += self._recall.gains(tracks, seen, table)[pairs["row"], pairs["column"]]
        return assign(pairs, gains, len(tracks), len(seen))

    def _match_the_plain(self, seen: Observations) -> None:
        tracks, free = self.tracks, existence.unclaimed(self._columns, seen.log_odds)
        if len(free) and self.scene.seconds - self.scene.pace < LIVE_SECONDS:
            (missed,) = ((self._columns < 0) & (tracks.unseen == 0)).nonzero()
            rows, columns = association.plain_pairs(tracks, seen, missed, free)
            if len(rows):
                tracks.allow_for(rows, seen, columns, self.scene.seconds)
                self._columns[rows] = columns

    def _weigh_evidence(self, seen: Observations) -> None:
        records, habits, seconds = self.tracks.records, self.scene.habits, self.scene.seconds
        survivals, returns, flickers = existence.count_habits(records, self._columns, self.scene.pace)
        habits.survivals.add(*survivals)
        habits.returns.add(*returns)
        habits.flickers.add(*flickers)
        ownership, presence = self.testimony()
        existence.weigh_evidence(
            records, self._columns, seen.log_odds, ownership, presence, seconds, frame_weight(seconds)
        )

    def _give_birth(self, seen: Observations) -> None:
        """Append tracks for the unclaimed observations that deserve one."""
        free = existence.unclaimed(self._columns, seen.log_odds)
        if not len(free) or not len(born := existence.births(seen, self._columns, free)):
            return
        # To wait for a second detection is worth it only if that comes soon.
        haste = 1.0 if self.scene.is_opening else self.scene.cadence.sparseness
        wary = np.minimum(seen.log_odds[born], _SURVIVAL_BONUS + self.scene.habits.survival_log_odds)
        evidence = haste * _OPENING_BONUS * seen.log_odds[born] + (1 - haste) * wary
        newborn = TrackTable.born(seen, born, self._last_serial + 1, evidence, self.dynamics)
        self.tracks, self._columns = self.tracks.joined(newborn), np.concatenate([self._columns, born])
        self._last_serial += len(born)

    def _detected(self) -> tuple[Ints, Ints]:
        """The tracks that have an observation, and those observations."""
        (rows,) = (self._columns >= 0).nonzero()
        return rows, self._columns[rows]

    def _vote(self, seen: Observations) -> None:
        if not self.scene.has_classes:
            return
        tracks, (rows, columns) = self.tracks, self._detected()
        if len(rows):
            tracks.votes, tracks.classes[rows] = self._ballot.cast(
                tracks.votes, rows, seen.classes[columns], seen.confidence[columns]
            )

    def _give_ids(self, frame: Frame, seen: Observations) -> None:
        tracks, recall = self.tracks, self._recall if self._recall and self._recall.is_active else None
        confirmation, waits = self.params.confirmation, np.zeros(len(tracks), bool)
        if recall:
            waits = recall.identify(frame, tracks, seen, *self._detected(), tracks.evidence >= confirmation)
        self._last_id = existence.confirm(tracks.records, confirmation, waits, self._last_id)
        if recall:
            recall.remember(frame, tracks, seen, *self._detected())

    def _answer(self, frame: Frame, shown: Ints, boxes: Floats) -> Tracks:
        ids, scores, index = _report(self.tracks.records, self._columns, shown)
        columns = {
            "frames": filled(len(shown), frame.number, int),
            "ids": ids,
            "boxes": boxes.take(shown, axis=0),
            "scores": scores,
            "detection_index": index,
        }
        if self.scene.has_classes:
            columns["classes"] = self.tracks.classes[shown]
        return Tracks._trusted(columns, self.scene.class_names)

    def _retire(self, inside: Floats) -> Bools:
        """Forget some tracks, and order the rest: those with clouds, those that need one, and the lost."""
        live, lost = np.empty(len(inside), bool), np.empty(len(inside), bool)
        had_clouds, records, memory = self.live, self.tracks.records, self.params.memory_seconds
        self.live, is_in_order = existence.fates(records, inside, self.scene.pace, memory, live, lost)
        if not is_in_order:
            self.tracks = self.tracks.select(np.concatenate(live.nonzero() + lost.nonzero()))
        return live[:had_clouds]


@kernel
def _heed_detections(
    states: Floats, surprise: Floats, columns: Ints, detected: Floats, confidence: Floats, noisiness: float
) -> None:
    """A filter that fits its target replaces the detection's box, as far as that is noisy or weak."""
    for row, column in enumerate(columns):
        if column >= 0:
            smoothing = noisiness * min(_WILD_SURPRISE / surprise[row], 1.0)
            share = (1 - smoothing) * (confidence[column] / MOST_CONFIDENCE) ** 2
            for part in range(4):
                states[row, part] += share * (detected[column, part] - states[row, part])


@kernel
def _place(states: Floats, width: float, height: float) -> tuple[Floats, Floats]:
    """The boxes of these states, and the share of each inside an image of this size, or 1 if that is 0."""
    boxes, inside = np.zeros((len(states), 4)), np.zeros(len(states))
    for row in range(len(states)):
        inside[row] = 1.0
        for axis, limit in enumerate((width, height)):
            side = math.exp(states[row, 2 + axis])
            start = states[row, axis] - side / 2
            boxes[row, axis], boxes[row, 2 + axis] = start, side
            if limit:
                inside[row] *= max(min(start + side, limit) - max(start, 0.0), 0.0) / side
    return boxes, inside


@kernel
def _report(tracks: Records, columns: Ints, rows: Ints) -> tuple[Ints, Floats, Ints]:
    """Of these tracks: the ids, the probabilities that they are real, and the observations."""
    ids, scores, index = np.zeros(len(rows), np.int64), np.zeros(len(rows)), np.zeros(len(rows), np.int64)
    for place, row in enumerate(rows):
        ids[place], index[place] = tracks[row].id, columns[row]
        scores[place] = 1 / (1 + math.exp(-tracks[row].evidence))
    return ids, scores, index
