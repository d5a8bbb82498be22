"""The birth and death of tracks from detections. The papers leave this open; all filters share it."""

import math

import numpy as np
from scipy.special import expit

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import box_sizes, from_states, iou_matrix, share_in_image
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.cadence import frame_weight
from mottrack.trackers.evidence.camera import zoom_of
from mottrack.trackers.evidence.context import DOUBLE_IOU
from mottrack.trackers.evidence.likeness import Compare
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.evidence.scores import MOST_CONFIDENCE
from mottrack.trackers.evidence.votes import Ballot
from mottrack.trackers.particle.association import Matches, best_pairs, gains, plain_pairs
from mottrack.trackers.particle.params import ParticleParams
from mottrack.trackers.particle.recall import Recall
from mottrack.trackers.particle.table import TrackTable

# How many seconds each of these takes to fade.
_EVIDENCE_SECONDS, _EMBEDDING_SECONDS = 0.55, 1.5
_LEVEL_RATE = 0.6  # a run of the detector

_WILD_SURPRISE = 3.0  # more than noise explains
_MISS_LOG_ODDS = -1.0
_BIRTH_LOG_ODDS = 0.2
_BIRTH_IOU = 0.4
_DISTINCT_CONFIDENCE, _DISTINCT_AGE = 0.9, 4  # such a box is a target of its own, even on top of another
_OPENING_BONUS = 1.6  # whoever is there when the footage opens has had no time to gather evidence
_SURVIVAL_BONUS = 1.0
_LEAST_TRUST, _FULL_TRUST = -0.3, 8.0  # to be shown at all; to earn all of `coast_seconds`

_FLICKER_RUNS = 2.5
_TENTATIVE_SECONDS = 0.2
_LIVE_SECONDS = 1.0  # after this a lost track gives up its particles
_LEFT_IMAGE, _LEAVING_IMAGE = 0.25, 0.92  # shares of the box that are inside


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
        self.tracks, self.live = TrackTable.empty(), 0
        self.dynamics = params.dynamics(scene.motion)
        self._motion = scene.motion
        self._rows = self._columns = np.empty(0, np.int64)  # the matched tracks and observations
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
        self._paused |= seconds > self.scene.pace + _LIVE_SECONDS
        means, camera = self.tracks.means, self.scene.camera_motion
        if camera is not None:
            means[:, :2] = camera[:, :2] @ means[:, :2]
            means[:, :2, 0] += camera[:, 2]
            means[:, 2:, 0] += math.log(zoom_of(camera))
            if self._recall:
                self._recall.follow_camera(camera)
        steps = self.dynamics.transition(seconds)
        kalman.predict(means, self.tracks.covariances, steps, self.noise_scales, self.dynamics.footing)
        return steps

    def match(self, seen: Observations | None) -> Matches:
        """Give each track at most one observation, and let that correct its box."""
        tracks, matches = self.tracks, Matches.none(self.live, self.params.is_guided)
        self._rows = self._columns = np.empty(0, np.int64)
        self._paused &= seen is None
        if seen is None and not self._paused:
            matches.carried[:] = tracks.unseen[: self.live] == 0
        if seen is None or not len(seen) or not len(tracks):
            return matches
        self._rows, self._columns = rows, columns = self._associate(seen)
        states, factors, noise = seen.states[columns], seen.noise[columns], self.dynamics.noise
        rate = kalman.surprise_rate(self.scene.seconds) * self.params.adapt_motion
        kalman.correct(
            tracks.means,
            tracks.covariances,
            tracks.surprise,
            rows,
            states,
            noise,
            factors,
            self.dynamics.footing,
            rate,
        )

        live = rows < self.live
        rows, columns = rows[live], columns[live]
        matches.found[rows], matches.boxes[rows] = True, seen.boxes[columns]
        variances = np.outer(factors[live] * box_sizes(states[live]) ** 2, noise[:2])
        matches.deviations[rows] = np.sqrt(variances)
        return matches

    def advance(self, frame: Frame, seen: Observations | None) -> tuple[Tracks, Bools]:
        """The frame's answer, and which clouds live on. Live tracks beyond those need new clouds."""
        rows = columns = self._rows
        if seen is not None:
            self._weigh_evidence(seen)
            self._remember(seen)
            born = self._give_birth(seen)
            rows = np.concatenate([self._rows, np.arange(len(self.tracks) - len(born), len(self.tracks))])
            columns = np.concatenate([self._columns, born])
            self._vote(seen, rows, columns)
            self._give_ids(frame, seen, rows, columns)
        tracks, states = self.tracks, self.tracks.means[..., 0].copy()
        if seen is not None and len(self._rows):
            measured, kept = seen.states[self._columns], self._share_of_detection(seen)
            states[self._rows] += kept[:, None] * (measured - states[self._rows])
        boxes = from_states(states)
        inside = np.ones(len(boxes)) if frame.size is None else share_in_image(boxes, frame.size)
        shown = self._visible(inside)
        if seen is None:
            shown &= (inside > _LEFT_IMAGE) & (not self._paused)
        detection_index = np.full(len(tracks), -1)
        detection_index[rows] = columns
        answer = Tracks(
            frame.number,
            tracks.ids[shown],
            boxes[shown],
            expit(tracks.evidence[shown]),
            tracks.classes[shown] if self.scene.has_classes else None,
            class_names=self.scene.class_names,
            detection_index=detection_index[shown],
        )
        return answer, self._retire(inside)

    def testimony(self) -> tuple[Floats, Floats]:
        """From a tracker's pixels: log odds for each track's detection, and its presence without one."""
        return np.zeros(len(self.tracks)), np.zeros(len(self.tracks))

    def _share_of_detection(self, seen: Observations) -> Floats:
        """A filter that fits its target replaces the detection's box, as far as that is noisy or weak."""
        noisiness = self.scene.motion.noisiness * np.minimum(
            _WILD_SURPRISE / self.tracks.surprise[self._rows], 1
        )
        return (1 - noisiness) * (seen.confidence[self._columns] / MOST_CONFIDENCE) ** 2

    def _associate(self, seen: Observations) -> tuple[Ints, Ints]:
        tracks = self.tracks
        table = gains(tracks, seen, self.dynamics, self._likeness)
        table[tracks.unseen > 0] -= self.scene.habits.absence_doubt
        late = tracks.unseen + self.scene.seconds - self.scene.pace
        table[late > max(self.params.memory_seconds, _LIVE_SECONDS)] = kalman.FAR
        if self._recall and self._recall.is_active:
            table += self._recall.gains(tracks, seen, table)
        rows, columns = best_pairs(table)
        free_rows = (tracks.unseen == 0) & (late < _LIVE_SECONDS)
        free_columns = seen.log_odds > _BIRTH_LOG_ODDS
        free_rows[rows] = free_columns[columns] = False
        if not (self.params.adapt_motion and free_rows.any() and free_columns.any()):
            return rows, columns
        more = plain_pairs(tracks, seen, np.flatnonzero(free_rows), np.flatnonzero(free_columns))
        tracks.allow_for(more[0], seen, more[1], self.scene.seconds)
        return np.concatenate([rows, more[0]]), np.concatenate([columns, more[1]])

    def _weigh_evidence(self, seen: Observations) -> None:
        tracks, rows, seconds = self.tracks, self._rows, self.scene.seconds
        found = np.zeros(len(tracks), bool)
        found[rows] = True
        self._keep_score(found)
        ownership, presence = self.testimony()
        tracks.witnessed = presence > 0
        log_odds = np.where(tracks.ids > 0, presence, _MISS_LOG_ODDS)
        log_odds[rows] = seen.log_odds[self._columns] + ownership[rows]
        tracks.evidence *= math.exp(-seconds / _EVIDENCE_SECONDS)
        tracks.evidence += frame_weight(seconds) * log_odds
        tracks.trust[rows] = tracks.evidence[rows]
        tracks.unseen += seconds * (1 - presence * (tracks.ids > 0))
        tracks.unseen[rows] = 0

    def _keep_score(self, found: Bools) -> None:
        tracks = self.tracks
        just_seen, trusted = tracks.unseen == 0, tracks.trust > _FULL_TRUST / 2
        newborn = just_seen & (tracks.hits == 1) & (tracks.confidence > _DISTINCT_CONFIDENCE)
        habits, back = self.scene.habits, found & ~just_seen
        habits.survivals.add(newborn & found, newborn)
        habits.returns.add(trusted & back & (tracks.unseen < _LIVE_SECONDS), trusted & just_seen & ~found)
        habits.flickers.add(back & (tracks.unseen < _FLICKER_RUNS * self.scene.pace), found)

    def _remember(self, seen: Observations) -> None:
        tracks, rows, columns = self.tracks, self._rows, self._columns
        self.serials = np.zeros(len(seen), np.int64)
        if not len(rows):
            return
        self.serials[columns] = tracks.serials[rows]
        tracks.hits[rows] += 1
        tracks.levels[rows] += _LEVEL_RATE * (seen.levels[columns] - tracks.levels[rows])
        tracks.boxes[rows], tracks.confidence[rows] = seen.boxes[columns], seen.confidence[columns]
        tracks.tracklets[rows] = seen.tracklets[columns]
        if seen.embeddings is not None and seen.embeddings.dtype.kind != "f":  # these have no mean
            tracks.embeddings[rows] = seen.embeddings[columns]
        elif seen.embeddings is not None:
            rates = np.maximum(1 / tracks.hits[rows], min(self.scene.seconds / _EMBEDDING_SECONDS, 1))
            change = seen.embeddings[columns] - tracks.embeddings[rows]
            tracks.embeddings[rows] += (change.T * rates * seen.confidence[columns]).T

    def _vote(self, seen: Observations, rows: Ints, columns: Ints) -> None:
        if self.scene.has_classes and len(rows):
            tracks = self.tracks
            tracks.votes, tracks.classes[rows] = self._ballot.cast(
                tracks.votes, rows, seen.classes[columns], seen.confidence[columns]
            )

    def _give_birth(self, seen: Observations) -> Ints:
        """Append tracks for the unclaimed observations that deserve one, and return those."""
        free = seen.log_odds >= _BIRTH_LOG_ODDS
        free[self._columns] = False
        if not free.any():
            return np.empty(0, np.int64)
        candidates = np.flatnonzero(free)[np.argsort(-seen.log_odds[free], kind="stable")]
        stands_alone = (seen.ages >= _DISTINCT_AGE) | (seen.nesting == 0)
        distinct = stands_alone & (seen.confidence > _DISTINCT_CONFIDENCE)
        taken = self._columns.tolist()
        for row, overlaps in zip(candidates, iou_matrix(seen.boxes[candidates], seen.boxes), strict=True):
            limits = np.where(
                distinct[row] | (seen.classes[taken] != seen.classes[row]), DOUBLE_IOU, _BIRTH_IOU
            )
            if (overlaps[taken] <= limits).all():
                taken.append(row)
        born = np.array(taken[len(self._columns) :], np.int64)
        # To wait for a second detection is worth it only if that comes soon.
        haste = 1.0 if self.scene.is_opening else self.scene.cadence.sparseness
        wary = np.minimum(seen.log_odds[born], _SURVIVAL_BONUS + self.scene.habits.survival_log_odds)
        evidence = haste * _OPENING_BONUS * seen.log_odds[born] + (1 - haste) * wary
        self.serials[born] = self._last_serial + 1 + np.arange(len(born))
        self._last_serial += len(born)
        self.tracks = self.tracks.joined(
            TrackTable.born(seen, born, self.serials[born], evidence, self.dynamics)
        )
        return born

    def _give_ids(self, frame: Frame, seen: Observations, rows: Ints, columns: Ints) -> None:
        tracks, recall = self.tracks, self._recall if self._recall and self._recall.is_active else None
        ripe = tracks.evidence >= self.params.confirmation
        if recall:
            ripe &= ~recall.identify(frame, tracks, seen, rows, columns, ripe)
        confirmed = np.flatnonzero((tracks.ids == 0) & ripe)
        tracks.ids[confirmed] = self._last_id + 1 + np.arange(len(confirmed))
        self._last_id += len(confirmed)
        if recall:
            recall.remember(frame, tracks, seen, rows, columns)

    def _visible(self, inside: Floats) -> Bools:
        """An undetected track is shown the longer the better founded it is, if such tracks tend to return."""
        tracks = self.tracks
        patience = self.params.coast_seconds * np.minimum(tracks.trust / _FULL_TRUST, 1)
        expected = tracks.witnessed | self.scene.habits.lost_tracks_return
        coasting = expected & (tracks.unseen <= patience) & (inside > _LEAVING_IMAGE)
        return (tracks.ids > 0) & np.where(tracks.unseen == 0, tracks.trust > _LEAST_TRUST, coasting)

    def _retire(self, inside: Floats) -> Bools:
        """Forget some tracks, and order the rest: those with clouds, those that need one, and the lost."""
        tracks, confirmed = self.tracks, self.tracks.ids > 0
        one_miss = 1.5 * self.scene.pace
        in_view = (tracks.unseen == 0) | (inside > _LEFT_IMAGE)
        limits = np.where(confirmed, max(_LIVE_SECONDS, one_miss), max(_TENTATIVE_SECONDS, one_miss))
        live = in_view & (tracks.unseen <= limits)
        lost = ~live & in_view & confirmed & (tracks.unseen <= self.params.memory_seconds)
        lives_on = live[: self.live]
        self.live = int(np.count_nonzero(live))
        if not (live[: self.live].all() and lost[self.live :].all()):
            self.tracks = tracks.select(np.concatenate([np.flatnonzero(live), np.flatnonzero(lost)]))
        return lives_on
