"""What the JSON files of a run folder must hold. Further keys are allowed, so that releases can add some."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from mottrack.core.errors import InputError
from mottrack.data.limits import MAX_FRAME, MAX_IMAGE_SIDE
from mottrack.metrics.options import Options
from mottrack.metrics.scoring import Score, pool

_Count = Annotated[int, Field(ge=0, lt=2**63)]
_Rate = Annotated[float, Field(gt=0)]
_Side = Annotated[int, Field(ge=1, le=MAX_IMAGE_SIDE)]


class _Stored(BaseModel):
    model_config = ConfigDict(strict=True, extra="allow", allow_inf_nan=False)


class _StoredSource(_Stored):
    path: str | None = None
    synthetic: str | None = None
    name: str
    detections: str | None = None
    ground_truth: str | None = None
    fps: _Rate | None = None
    max_frames: Annotated[int, Field(ge=1, le=MAX_FRAME)] | None = None
    set: str = ""
    detect_every: Annotated[int, Field(ge=1, le=MAX_FRAME)] = 1
    classes: list[str] | None = None

    @model_validator(mode="after")
    def _has_frames(self) -> Self:
        if bool(self.path) == bool(self.synthetic):
            raise ValueError("it needs either 'path' or 'synthetic'")
        return self


class _StoredSpec(_Stored):
    label: str
    name: str = ""
    params: dict[str, Any] = {}


class _StoredConfig(_Stored):
    sequences: list[_StoredSource]
    trackers: list[_StoredSpec]
    seeds: list[_Count]
    evaluation: dict[str, Any]

    @field_validator("evaluation")
    @classmethod
    def _can_score(cls, options: dict[str, Any]) -> dict[str, Any]:
        if missing := {"protocol", "rules", "match", "threshold"} - options.keys():
            raise ValueError(f"it lacks '{min(missing)}'")
        try:
            Options(**options)
        except (TypeError, AttributeError) as error:
            raise ValueError(str(error)) from None
        if isinstance(options["threshold"], str):
            raise ValueError("its threshold is no number")
        return options


class _Inputs(_Stored):
    frames: str
    files: dict[str, str]


class _StoredTracker(_Stored):
    mode: str
    deterministic: bool


class _StoredSequence(_Stored):
    frames: Annotated[int, Field(ge=0, le=MAX_FRAME)] | None
    fps: _Rate
    size: Annotated[list[_Side], Field(min_length=2, max_length=2)] | None
    start: Literal["detections", "boxes"]
    ground_truth: bool
    scored_classes: Annotated[list[str], Field(min_length=1)] | None = None
    detector_ms_per_frame: Annotated[float, Field(ge=0)] | None = None


class _StoredJob(_Stored):
    tracker: str
    sequence: str
    seed: _Count
    key: str


class Manifest(_Stored):
    name: str
    config: _StoredConfig
    versions: dict[str, str]
    inputs: dict[str, _Inputs]
    truth_sha256: dict[str, str] = {}
    trackers: dict[str, _StoredTracker]
    sequences: dict[str, _StoredSequence]
    notes: list[str]
    jobs: list[_StoredJob]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        names = list(self.sequences)
        if [one.name for one in self.config.sequences] != names or self.inputs.keys() != set(names):
            raise ValueError("its parts name different sequences")
        if {one.label for one in self.config.trackers} != self.trackers.keys():
            raise ValueError("its parts name different trackers")
        for job in self.jobs:
            if job.tracker not in self.trackers or job.sequence not in self.sequences:
                raise ValueError(
                    f"it has a job of '{job.tracker}' on '{job.sequence}', but not both of those"
                )
        return self


class FailedJob(_Stored):
    key: str
    error: str
    trace: str | None


class FinishedJob(_Stored):
    key: str
    sha256: str
    frames: _Count
    skipped_frames: _Count = 0
    boxes: _Count
    tracks: _Count
    seconds: Annotated[float, Field(ge=0)] | None
    notes: list[str]
    sequence_notes: list[str]
    score: str | None
    score_details: dict[str, Any] | None = None
    doubts: list[str] = []
    tracks_by_class: dict[str, _Count] = {}

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.score is None:
            return self
        try:
            score = pool([Score.from_json(self.score, self.score_details)])
            for summary in (score.summary(), *score.class_summaries().values()):
                for measure in summary.values():
                    float(measure)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
            raise ValueError("those in 'score' are not the counts of a score") from None
        return self


class _StoredTrial(_Stored):
    model_config = ConfigDict(extra="forbid")

    number: _Count
    params: dict[str, Any]
    value: float | None = None
    error: str | None = None


class Trials(_Stored):
    trials: dict[str, list[_StoredTrial]] = {}


def fault_in(content: dict[str, Any], schema: type[BaseModel]) -> str | None:
    """The first thing that is wrong with a stored object, if anything is."""
    try:
        schema.model_validate(content)
    except ValidationError as invalid:
        problem = invalid.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        if problem["type"] == "missing":
            return f"it lacks '{place}'"
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        return f"at '{place}', {reason}" if place else reason
    return None


def fault_in_record(record: dict[str, Any]) -> str | None:
    """The same for a job's record, which `read_json` gives as empty if it cannot be parsed."""
    return fault_in(record, FailedJob if "error" in record else FinishedJob) if record else "it is not JSON"


def damaged(path: Path, fault: str) -> InputError:
    return InputError(f"this file is damaged: {fault}. Running the experiment again writes it anew", path)
