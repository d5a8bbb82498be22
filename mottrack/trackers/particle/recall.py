"""Which id a track deserves, by its embeddings.

An id belongs to a target, and a track only holds it. A new track can take that of a lost target, a track
that slid to another target takes that one's, and two tracks that swapped at a crossing swap back.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import box_sizes
from mottrack.core.frame import Frame
from mottrack.trackers.evidence.embeddings import ReidParams, Views
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.particle.association import best_pairs, close_calls
from mottrack.trackers.particle.table import TrackTable

# Log odds, fitted together on MOT15 and MOT17, forwards and backwards in time.
_PER_MATCH, _PER_MATCH_IF_LOST = 5.0, 2.0  # for a detection's likeness, in association
_PER_LIKENESS = 10.0  # for that of a track's latest views
_STAY, _STRANGER = 3.7, -3.5  # for the id that a track has, and for a new one in its place
_OTHER_ID = -1.0
_MOST_VAGUENESS = 2.0

_TRACK_FADE = 0.58  # what is left of a track's views after one more
_TARGET_VIEWS = 30  # after which a target's views fade
_FIRST_VIEWS = 3  # of a track, which do not wait for surveys
_DOUBT_SECONDS, _STARVED_SECONDS = 0.1, 0.5  # between views, of a track in doubt and of a half-hidden one
_CHANGE_SECONDS = 3.0  # after which a track that has kept its id in doubt shows how the target looks now
_HOLD_SECONDS = 0.3  # for which a new track that resembles a lost target may go without an id
_OVERLAP_SECONDS = 0.5  # for which a dying track may linger beside its successor
_PLACE_DEVIATION, _SPEED_MARGIN = 0.5, 1.6  # box sizes; times the scene's speed
_HEIGHT_DEVIATION, _GROWTH = 0.2, 0.15  # in logarithms, and that a second
_EXIT_SECONDS, _GONE_SECONDS = 0.5, 1.0
_EXIT_MARGINS = (0.1, -0.1)  # box widths and heights; near targets are cut off below without leaving
_BARRED = -1e3


@dataclass
class Identity:
    """A target that has been shown: how it looks, and when and where its track last looked like it."""

    views: Views
    born: float
    time: float = 0.0
    state: Floats = field(default_factory=lambda: np.zeros(4))
    hits: int = 0
    class_: int = 0
    is_leaving: bool = False

    def learn(self, views: Views) -> None:
        self.views = self.views.joined(views, _TARGET_VIEWS / max(self.views.count + 1, _TARGET_VIEWS))


@dataclass
class Latest:
    """A track's latest views, the time of the last, and whether that fitted the id that it holds."""

    views: Views
    born: float
    time: float = -math.inf
    taken: int = 0
    fits: bool = True


class Recall:
    """Each run of the detector calls `gains` before the matching, and `identify` and `remember` after it."""

    def __init__(self, params: ReidParams, scene: SceneModel) -> None:
        self._params, self._scene, self._embeddings = params, scene, scene.reid
        self._identities: dict[int, Identity] = {}  # by id
        self._latest: dict[int, Latest] = {}  # by serial

    @property
    def is_active(self) -> bool:
        return self._embeddings.in_use

    def follow_camera(self, camera: Floats) -> None:
        for identity in self._identities.values():
            identity.state[:2] = camera[:, :2] @ identity.state[:2] + camera[:, 2]

    def gains(self, tracks: TrackTable, seen: Observations, table: Floats) -> Floats:
        """What embeddings add to a table of log odds. They are fetched where that leaves a close call."""
        embeddings, added = self._embeddings, np.zeros(table.shape)
        rows = np.flatnonzero(np.isin(tracks.ids, list(self._identities)))
        if not (len(rows) and embeddings.are_trusted):
            return added
        embeddings.fetch(close_calls(table, rows, tracks.unseen))
        columns, held = np.flatnonzero(embeddings.known), [self._identities[one] for one in tracks.ids[rows]]
        likeness = embeddings.likeness(
            np.array([one.views.mean for one in held]), embeddings.vectors[columns], seen.classes[columns]
        )
        weights = _PER_MATCH + _PER_MATCH_IF_LOST * np.minimum(tracks.unseen[rows], 1)
        weights *= [one.views.maturity for one in held]
        added[np.ix_(rows, columns)] = likeness * np.outer(weights, embeddings.visibility[columns] ** 2)
        return added

    def identify(
        self, frame: Frame, tracks: TrackTable, seen: Observations, rows: Ints, columns: Ints, ripe: Bools
    ) -> Bools:
        """Deal the known ids anew among the matched tracks. Returns the tracks that must wait for a new one.

        `ripe` ones have the evidence to be shown. An undetected track that loses its id ends.
        """
        self._forget(frame, tracks)
        latest, ids = [self._latest[serial] for serial in tracks.serials[rows]], tracks.ids[rows]
        self._look(frame, latest, ids, columns, tracks.hits[rows] > 1, ripe[rows])
        waits = np.zeros(len(tracks), bool)
        in_question = self._embeddings.known[columns] | np.array([not one.fits for one in latest], bool)
        if not (in_question.any() and self._identities and self._embeddings.are_trusted):
            return waits
        names = np.array(list(self._identities))
        likeness = self._likeness(latest, tracks.classes[rows])
        odds = likeness + self._priors(frame, seen.states[columns], tracks.classes[rows])
        odds[(likeness <= 0) | ~in_question[:, None]] = _BARRED
        dealt = self._deal(frame, ids, names, likeness, odds)

        for one, before, after in zip(latest, ids, dealt, strict=True):
            one.fits |= bool(before != after)
        is_promising = (odds[:, ~np.isin(names, dealt)] > _OTHER_ID).any(axis=1)
        has_time = np.array([frame.time + self._scene.pace - one.born < _HOLD_SECONDS for one in latest])
        waits[rows] = is_promising & has_time
        ousted = np.isin(tracks.ids, dealt[dealt > 0])
        ousted[rows] = False
        tracks.ids[rows], tracks.ids[ousted], tracks.unseen[ousted] = dealt, 0, math.inf
        return waits | ousted

    def remember(
        self, frame: Frame, tracks: TrackTable, seen: Observations, rows: Ints, columns: Ints
    ) -> None:
        """Teach each identity what its track shows, unless that looks like someone else."""
        embeddings, leaving = self._embeddings, _is_leaving(frame, seen.boxes[columns], tracks.means[rows])
        for row, column, is_leaving in zip(rows, columns, leaving.tolist(), strict=True):
            name, latest = int(tracks.ids[row]), self._latest[tracks.serials[row]]
            if not name:
                continue
            if (identity := self._identities.get(name)) is None:
                identity = self._identities[name] = Identity(latest.views, frame.time)
                latest.fits = True
            elif embeddings.known[column]:
                mean, vector = identity.views.mean[None], embeddings.vectors[[column]]
                latest.fits = (
                    identity.views.maturity < 1
                    or embeddings.likeness(mean, vector, tracks.classes[[row]]).item() >= 0
                )
                if latest.fits:
                    identity.learn(embeddings.view(column))
                elif frame.time - identity.time > _CHANGE_SECONDS:
                    identity.views, latest.fits = latest.views, True
            identity.hits += 1
            if latest.fits:
                identity.time, identity.state = frame.time, seen.states[column].copy()
                identity.class_, identity.is_leaving = tracks.classes[row], is_leaving

    def _forget(self, frame: Frame, tracks: TrackTable) -> None:
        held, oldest = set(tracks.ids.tolist()), frame.time - self._params.reid_seconds
        self._identities = {
            name: one for name, one in self._identities.items() if name in held or one.time > oldest
        }
        blank = self._embeddings.no_view()
        self._latest = {
            serial: self._latest.get(serial) or Latest(blank, frame.time)
            for serial in tracks.serials.tolist()
        }

    def _look(
        self, frame: Frame, latest: list[Latest], ids: Ints, columns: Ints, lasting: Bools, ripe: Bools
    ) -> None:
        """Beyond the surveys, fetch views of new tracks, of those in doubt, and of the ever half hidden."""
        embeddings, waited = self._embeddings, frame.time - np.array([one.time for one in latest])
        if embeddings.are_trusted:
            is_anyone_lost = any(
                self._may_return(self._identities[name], frame)
                for name in self._identities.keys() - set(ids.tolist())
            )
            is_new = np.array([one.taken < _FIRST_VIEWS for one in latest], bool)
            in_doubt = np.array([not one.fits for one in latest], bool)
            due = (waited >= _DOUBT_SECONDS) & (in_doubt | (is_new & (ids > 0)))
            due |= (waited > _STARVED_SECONDS) & (ids > 0) & embeddings.is_survey
            due |= is_anyone_lost & (ids == 0) & (ripe | (lasting & is_new & (waited >= _DOUBT_SECONDS)))
            embeddings.fetch(columns[due])
        for one, column in zip(latest, columns, strict=True):
            if embeddings.known[column]:
                one.views = one.views.joined(embeddings.view(column), _TRACK_FADE)
                one.time, one.taken = frame.time, one.taken + 1

    def _may_return(self, identity: Identity, frame: Frame) -> bool:
        return self._params.reid_returns or not _is_gone(identity, frame)

    def _likeness(self, latest: list[Latest], classes: Ints) -> Floats:
        """Tracks × identities, in log odds."""
        known = self._identities.values()
        likeness = self._embeddings.likeness(
            np.array([one.views.mean for one in known]), np.array([one.views.mean for one in latest]), classes
        )
        shares = [one.views.count * (1 - _TRACK_FADE) for one in latest]  # of the most that a track can have
        return _PER_LIKENESS * likeness.T * np.outer(shares, [one.views.maturity for one in known])

    def _priors(self, frame: Frame, states: Floats, classes: Ints) -> Floats:
        """Tracks × identities: the log odds that the target has since got to this place and size."""
        known = self._identities.values()
        last, gaps = (
            np.array([one.state for one in known]),
            frame.time - np.array([one.time for one in known]),
        )
        sizes = (box_sizes(states)[:, None] + box_sizes(last)) / 2
        spread = _PLACE_DEVIATION**2 + (_SPEED_MARGIN * gaps) ** 2 * self._scene.motion.speed[:2].sum()
        misfit = np.square(states[:, None, :2] - last[:, :2]).sum(axis=2) / sizes**2 / spread
        misfit += np.square(states[:, None, 3] - last[:, 3]) / (_HEIGHT_DEVIATION**2 + (_GROWTH * gaps) ** 2)
        vagueness = np.minimum(np.log(spread / _PLACE_DEVIATION**2) / 2, _MOST_VAGUENESS)
        priors = _OTHER_ID - 2 * np.log1p(misfit / 2) - vagueness  # Student's t
        gone = [_is_gone(one, frame) for one in known]  # and so may come back anywhere
        priors[:, gone] = _OTHER_ID - _MOST_VAGUENESS if self._params.reid_returns else _BARRED
        priors[classes[:, None] != [one.class_ for one in known]] = _BARRED
        return priors

    def _deal(self, frame: Frame, ids: Ints, names: Ints, likeness: Floats, odds: Floats) -> Ints:
        """The id of each track, or 0 for a new one.

        A track's own views vouch for its id, so they also vouch for a lost one that the id may be a sequel
        to. The older id wins only if it was shown for longer, since the other's boxes then count as wrong.
        """
        born, time, hits = np.array([(one.born, one.time, one.hits) for one in self._identities.values()]).T
        own, has_id = ids[:, None] == names, ids[:, None] > 0
        kept = (likeness * own).sum(axis=1, keepdims=True) + _STAY
        is_sequel = time < np.where(own.any(axis=1), own @ born, frame.time)[:, None] + _OVERLAP_SECONDS
        is_sequel &= (hits > (own @ hits)[:, None]) & ~np.isin(names, ids)
        of_shown = np.where(own, kept, odds + is_sequel * np.maximum(kept, _STRANGER)) - _STRANGER
        rows, columns = best_pairs(np.where(has_id, of_shown, odds - _STAY * ~is_sequel))
        dealt = np.where(np.isin(ids, names), 0, ids)
        dealt[rows] = names[columns]
        for row, column in zip(rows, columns, strict=True):
            if is_sequel[row, column] and kept[row, 0] > _STAY and ids[row] not in dealt:
                elder, sequel = self._identities[names[column]], self._identities.pop(ids[row])
                elder.learn(sequel.views)
                elder.hits += sequel.hits
        return dealt


def _is_leaving(frame: Frame, boxes: Floats, means: Floats) -> Bools:
    """Whether each box is about to reach the border. Without the image's size, none is."""
    if frame.size is None:
        return np.zeros(len(boxes), bool)
    corners, sides = boxes[:, :2] + _EXIT_SECONDS * means[:, :2, 1], boxes[:, 2:]
    margins = np.minimum(corners, frame.size - corners - sides) / sides
    return (margins - _EXIT_MARGINS).min(axis=1) < 0


def _is_gone(identity: Identity, frame: Frame) -> bool:
    return identity.is_leaving and frame.time - identity.time > _GONE_SECONDS
