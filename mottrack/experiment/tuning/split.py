"""Which footage the search sees, and which is held out to judge its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.data.limits import MAX_FRAME
from mottrack.experiment.few_frames.clip import LabelledClip, few_frame_clip
from mottrack.experiment.few_frames.tally import HotaTally, tally
from mottrack.experiment.footage import Footage
from mottrack.metrics.scoring import Score, score_sequence


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Frames `first` to `last` of a sequence. Trackers run from frame 1, and see nothing after `last`."""

    footage: Footage
    first: int = 1
    last: int | None = None

    @property
    def frames(self) -> range:
        return range(self.first, (self.last or MAX_FRAME) + 1)

    def score(self, tracks: Tracks, evaluation: Mapping[str, Any]) -> Score:
        truth, tracks, options = self.footage.to_score(tracks, evaluation, self.frames)
        return score_sequence(truth, tracks, **options)

    def few_frames(self, evaluation: Mapping[str, Any]) -> LabelledClip | None:
        """Its labelled frames, if they are only few."""
        sequence = self.footage.sequence
        assert sequence.ground_truth is not None
        length = sequence.length or int(sequence.ground_truth.frames[-1])
        clip = few_frame_clip(sequence.ground_truth, length, evaluation, self.footage.draft)
        return clip.within(self.frames) if clip and sequence.start == "detections" else None

    def tally(self, tracks: Tracks, evaluation: Mapping[str, Any]) -> tuple[LabelledClip, HotaTally]:
        truth, tracks, options = self.footage.to_score(tracks, evaluation, self.frames)
        clip = self.few_frames(evaluation) or LabelledClip.whole(truth)
        return clip, tally(clip, tracks, **options)

    def __str__(self) -> str:
        if self.last is not None:
            return f"{self.footage.name} up to frame {self.last}"
        return self.footage.name if self.first == 1 else f"{self.footage.name} from frame {self.first}"


def split(footage: list[Footage], hold_out: Sequence[str]) -> tuple[list[Excerpt], list[Excerpt]]:
    """(searched, held out). Unless named, the last third of the sequences is held out, or of the only one."""
    names = [one.name for one in footage]
    for name in hold_out:
        if name not in names:
            raise InputError(f"cannot hold out: {unknown_name('sequence with ground truth', name, names)}")
    if set(hold_out) == set(names):
        raise InputError("every sequence is held out, so none is left to tune on")
    if len(footage) == 1:
        return _split_in_time(footage[0])
    held = hold_out or names[-max(1, len(names) // 3) :]
    parts = [Excerpt(one) for one in footage]
    return [one for one in parts if one.footage.name not in held], [
        one for one in parts if one.footage.name in held
    ]


def _split_in_time(footage: Footage) -> tuple[list[Excerpt], list[Excerpt]]:
    truth = footage.sequence.ground_truth or Tracks()
    annotated = sorted(set(truth.frames[truth.scores != 0].tolist()))
    if len(annotated) < 3:
        raise InputError(f"'{footage.name}' has too few frames with ground truth to hold some out")
    cut = annotated[2 * len(annotated) // 3 - 1]
    return [Excerpt(footage, last=cut)], [Excerpt(footage, first=cut + 1)]
