"""Which boxes are scored against which, and what is left out and why."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Bools
from mottrack.core.errors import InputError
from mottrack.core.scope import Scope
from mottrack.core.tracks import Tracks
from mottrack.core.words import listed
from mottrack.metrics.assignment import match_frames
from mottrack.metrics.classes import Classes, distinct, numbers_disagree
from mottrack.metrics.options import Options
from mottrack.metrics.pairs import EPSILON, Pairs, overlapping
from mottrack.metrics.protocols import (
    LAST_MOT_CLASS,
    PEDESTRIAN,
    PROTOCOLS,
    protocol_name,
    recognise_protocol,
)
from mottrack.metrics.regions import inside_all_regions, inside_one_region

COUNT = "{count}"  # in a note, the place of the number of boxes, which adds up over sequences
NEED_CONSECUTIVE_FRAMES = ("MOTA", "IDs", "FM")
NOT_LABELLED = "in frames that were not labelled"
CLASSES_NOTE = "classes are ignored, so any box may match any target; see --by-class"
GAPS_NOTE = (
    f"the labelled frames are not consecutive, so {listed(NEED_CONSECUTIVE_FRAMES)} miss the switches and "
    "fragments that begin and end between them"
)

_ON_TARGET_IOU = 0.5
_MOT_DISTRACTORS = ("7", "8", "12")  # those that a short list of one's own classes does not reach
_OWN_CLASSES_NOTE = (
    "every class counts, as the truth does not look like MOT17's; if it is, pass --protocol mot17"
)
_MOT_CLASS_WORDS = {str(PEDESTRIAN), "pedestrian", "person"}


class Part(NamedTuple):
    """Boxes that may match each other. `name` is their class, or None if classes play no part."""

    name: str | None
    truth: Tracks
    result: Tracks


class _Share(NamedTuple):
    """The rows that go into one part. `rivals` compete for the result's boxes, and include `distractors`."""

    name: str | None
    targets: Bools
    results: Bools
    distractors: Bools
    rivals: Bools


@dataclass(frozen=True)
class Selection:
    """`notes` are sentences, each with the number of boxes that it is about."""

    protocol: str
    parts: list[Part]
    notes: dict[str, int]


def select_boxes(truth: Tracks, result: Tracks, options: Options, name: str = "") -> Selection:
    """Apply the labelled frames, the protocol, the choice of classes and the ignore regions."""
    _refuse_repeated_ids(truth, "ground truth")
    _refuse_repeated_ids(result, "result")
    if not len(truth):
        raise InputError("the ground truth has no boxes")
    if not truth.scores.any():
        raise InputError(
            "no ground truth is left to score: every row has 0 in column 7, which means 'ignore'"
        )
    protocol = protocol_name(options.protocol)
    protocol = recognise_protocol(truth, name) if protocol == "auto" else protocol
    selector = _Selector(truth, result, options, protocol)
    return Selection(protocol, selector.parts(), dict(selector.notes))


def scored_scope(truth: Tracks, only_labelled_frames: bool) -> Scope:
    """A file that lists some frames also knows which of those are empty, so its word stands."""
    if only_labelled_frames and not truth.scope.has_gaps:
        return replace(truth.scope, frames=np.unique(truth.frames).tolist())
    return truth.scope


class _Selector:
    def __init__(self, truth: Tracks, result: Tracks, options: Options, protocol: str) -> None:
        self.truth, self.result, self.options = truth, result, options
        self.title, self.protocol = protocol, PROTOCOLS[protocol]
        self.regions = truth.scope.regions
        self.notes: Counter[str] = Counter()

    def parts(self) -> list[Part]:
        if self.title != "MOT15" and self.truth.classes is None:
            raise InputError(
                f"the {self.title} protocol needs classes in column 8 of the truth; use --protocol mot15"
            )
        if self.protocol.class_names and not self.truth.class_names:
            self.truth = self.truth._with(class_names=self.protocol.class_names)
        self._keep_labelled_frames()
        if self.protocol.region_classes:
            self._clear_regions()
        counted = self.truth.scores != 0
        shares = self._pedestrians(counted) if self.protocol.mot_distractors else self._shares(counted)
        self._tell_unscored(shares, counted)
        return [self._part(share, counted) for share in shares]

    def _leave_out(self, side: str, rows: Bools, reason: str) -> None:
        if count := int(rows.sum()):
            self.notes[f"left out {COUNT} of the {side}'s boxes: {reason}"] += count

    def _keep_labelled_frames(self) -> None:
        scope = scored_scope(self.truth, self.options.only_labelled_frames)
        if scope is not self.truth.scope:
            self.truth = self.truth._with(scope=scope)
        labelled = scope.is_labelled(self.result.frames)
        self._leave_out("result", ~labelled, NOT_LABELLED)
        self.result = _kept(self.result, labelled)
        if scope.has_gaps:
            self.notes[GAPS_NOTE] = 1

    def _clear_regions(self) -> None:
        assert self.truth.classes is not None
        is_region = np.isin(self.truth.classes, self.protocol.region_classes)
        rows = np.column_stack([self.truth.frames, self.truth.boxes])[is_region]
        regions, self.regions = np.vstack([self.regions, rows]), self.regions[:0]
        targets = _kept(self.truth, ~is_region)
        in_truth, in_result = inside_all_regions(targets, regions), inside_all_regions(self.result, regions)
        self._leave_out("truth", in_truth, "in ignore regions")
        self._leave_out("result", in_result, "in ignore regions")
        self.truth, self.result = _kept(targets, ~in_truth), _kept(self.result, ~in_result)

    def _pedestrians(self, counted: Bools) -> list[_Share]:
        """MOTChallenge has one class, and every true row competes for the result's boxes."""
        assert self.truth.classes is not None
        targets = counted & (self.truth.classes == PEDESTRIAN)
        if not targets.any():
            raise InputError(
                f"no ground truth is left to score: the {self.title} protocol keeps only class 1 "
                "(pedestrian) in column 8; use --protocol mot15 to score every class"
            )
        name, results = self._results_for_one_class(str(PEDESTRIAN))
        distractors = np.isin(self.truth.classes, self.protocol.mot_distractors)
        return [_Share(name, targets, results, distractors, np.ones_like(targets))]

    def _results_for_one_class(self, own_name: str | None) -> tuple[str | None, Bools]:
        """Where the truth has no classes to choose from, `classes` chooses among the result's."""
        found, wanted = Classes.of(self.result, Tracks()), self.options.classes
        everything, several = np.ones(len(self.result), bool), found is not None and len(found.present()) > 1
        if not wanted:
            if self.options.by_class and (several or own_name is None):
                raise InputError(
                    "the truth has no classes to score apart; name the result's class to keep with --classes"
                )
            if several:
                self.notes["the result's classes are ignored; --classes names those to keep"] = 1
            return own_name if self.options.by_class else None, everything
        names = [found.spelt(word) if found else word for word in wanted]
        if own_name and not several and _MOT_CLASS_WORDS.issuperset(map(str.casefold, wanted)):
            return ", ".join(names), everything
        if found is None and len(self.result):
            lack = f"{self.title} scores pedestrians alone" if own_name else "the truth has no classes"
            raise InputError(f"cannot choose {listed(wanted)}: {lack}, and the result has no classes")
        return ", ".join(names), found.among(names) if found else everything

    def _shares(self, counted: Bools) -> list[_Share]:
        true, found = Classes.of(self.truth, self.result), Classes.of(self.result, self.truth)
        none, everything = np.zeros_like(counted), np.ones(len(self.result), bool)
        if true is None:
            name, results = self._results_for_one_class(None) if len(self.truth) else (None, everything)
            return [_Share(name, counted, results, none, counted)]
        if not (self.options.by_class or self.options.classes or self.protocol.classes):
            if found and self._classes_differ(true, found, counted):
                self.notes[CLASSES_NOTE] = 1
            might_be_mot = not true.names and true.numbers.max() <= LAST_MOT_CLASS
            if self.options.protocol == "auto" and might_be_mot and true.among(_MOT_DISTRACTORS).any():
                self.notes[_OWN_CLASSES_NOTE] = 1
            return [_Share(None, counted, everything, none, counted)]
        found = self._comparable(found)
        names = self._class_list(true, found, counted)
        if found is not None or not len(self.result):
            return [self._share([one], true, found.among([one]) if found else everything) for one in names]
        if len(names) > 1:
            if self.options.by_class:
                raise InputError(
                    f"the result has no classes, so it cannot be scored for each of {listed(names)}; "
                    "say which class it is of with --classes"
                )
            self.notes[
                f"{listed(names)} are scored together, as the result has no classes; see --classes"
            ] = 1
        return [self._share(names, true, everything)]

    def _classes_differ(self, true: Classes, found: Classes, counted: Bools) -> bool:
        sides = true.present(counted), found.present()
        both_named = self.truth.class_names and self.result.class_names
        return max(map(len, sides)) > 1 or bool(both_named and len(distinct(sides[0] + sides[1])) > 1)

    def _comparable(self, found: Classes | None) -> Classes | None:
        """A number means what it means on the other side, which only the boxes can bear out."""
        if found is None or (self.truth.class_names and self.result.class_names):
            return found
        used = np.unique(found.numbers).tolist()
        meanings = listed([f"{number} is {found.names.get(number, 'unnamed')}" for number in used], 9)
        if not numbers_disagree(self.truth, self.result):
            if found.names and not self.protocol.class_names:
                self.notes[f"one side has no class names, and takes the other's: {meanings}"] = 1
            return found
        doubt = "most boxes on a target have another class number than the target"
        if not found.names:
            self.notes[f"{doubt}; do truth and result number their classes alike?"] = 1
            return found
        is_one_class = len(found.present()) == 1 and not self.options.by_class
        if is_one_class or not (self.options.by_class or self.options.classes):
            self.notes[f"the result's classes are ignored: {doubt}"] = 1
            return None
        raise InputError(
            f"one side has class numbers without names, and they do not seem to be the other's ({meanings}): "
            f"{doubt}. Give that side a column called class_name"
        )

    def _class_list(self, true: Classes, found: Classes | None, counted: Bools) -> list[str]:
        if self.options.classes:
            return distinct(map(true.spelt, self.options.classes))
        if not self.protocol.classes:
            return distinct(true.present(counted) + (found.present() if found else []))
        if not {name.casefold() for name in true.names.values()} & self.protocol.classes.keys():
            raise InputError(
                f"the {self.title} protocol scores classes called {listed(list(self.protocol.classes), 5)}, "
                "and the truth names none of them; use --protocol mot15 to score every class"
            )
        names = list(map(true.spelt, self.protocol.classes))
        return [
            one for one in names if true.among([one]).any() or (found and found.among([one]).any())
        ] or names

    def _share(self, names: list[str], true: Classes, results: Bools) -> _Share:
        own, counted = true.among(names), self.truth.scores != 0
        distractors = true.among(
            one for name in names for one in self.protocol.classes.get(name.casefold(), ())
        )
        distractors &= ~own
        if self.protocol.flagged_are_distractors:
            distractors |= own & ~counted
        name = names[0] if len(names) == 1 else None
        return _Share(name, own & counted, results, distractors, (own & counted) | distractors)

    def _tell_unscored(self, shares: list[_Share], counted: Bools) -> None:
        is_kitti = self.protocol.flagged_are_distractors
        self._leave_out("truth", ~counted, "truncated or hidden" if is_kitti else "flagged to be ignored")
        targets, results = np.zeros_like(counted), np.zeros(len(self.result), bool)
        for share in shares:
            targets, results = targets | share.targets, results | share.results
        self._leave_out("truth", counted & ~targets, "of classes that are not scored")
        self._leave_out("result", ~results, "of classes that are not scored")

    def _part(self, share: _Share, counted: Bools) -> Part:
        result, least_height = _kept(self.result, share.results), self.protocol.least_height
        if share.distractors.any() or len(self.regions) or least_height:
            rivals = _kept(self.truth, share.rivals)
            pairs = _on_target(rivals, result)
            matches = pairs.select(match_frames(rivals.frames, result.frames, pairs, pairs.similarity))
            unmatched, distracted = np.ones(len(result), bool), np.zeros(len(result), bool)
            unmatched[matches.result] = False
            distracted[matches.result] = share.distractors[share.rivals][matches.truth]
            in_region = unmatched & inside_one_region(result, self.regions)
            small = (
                unmatched & ~in_region & (result.boxes[:, 3] <= least_height + EPSILON) & (least_height > 0)
            )
            self._leave_out("result", distracted, "on distractors")
            self._leave_out("result", in_region, "in ignore regions")
            self._leave_out("result", small, f"on no target, and at most {least_height:g} pixels high")
            result = _kept(result, ~(distracted | in_region | small))
        part = Part(share.name, _kept(self.truth, share.targets), result)
        unscored = (share.rivals | ~counted) & ~share.targets & ~share.distractors
        if unscored.any() and (count := _count_only_on(self.truth.select(unscored), part)):
            self.notes[
                f"counted {COUNT} of the result's boxes as false although they lie on ignored rows"
            ] += count
        return part


def _kept(tracks: Tracks, rows: Bools) -> Tracks:
    return tracks if rows.all() else tracks.select(rows)


def _on_target(truth: Tracks, result: Tracks) -> Pairs:
    pairs = overlapping(truth.frames, truth.boxes, result.frames, result.boxes)
    return pairs.select(pairs.similarity >= _ON_TARGET_IOU - EPSILON)


def _count_only_on(ignored: Tracks, part: Part) -> int:
    """The result's boxes that lie on an ignored row and on no target."""
    suspects = part.result.select(np.unique(_on_target(ignored, part.result).result))
    return len(suspects) - len(np.unique(_on_target(suspects, part.truth).truth))


def _refuse_repeated_ids(tracks: Tracks, role: str) -> None:
    repeats = np.flatnonzero((np.diff(tracks.frames) == 0) & (np.diff(tracks.ids) == 0))
    if len(repeats):
        row = repeats[0]
        raise InputError(f"id {tracks.ids[row]} appears twice in frame {tracks.frames[row]} of the {role}")
