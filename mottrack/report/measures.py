"""The measures that tables show: what each means, and which way is better."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Measure:
    """`better` is 1 if higher is better, -1 if lower is, and 0 if neither."""

    name: str
    meaning: str
    better: int
    is_count: bool = False
    title: str = ""

    @property
    def heading(self) -> str:
        return self.title or self.name

    def format(self, value: float) -> str:
        if pd.isna(value):
            return "-"
        if self.is_count and (value >= 10 or value == int(value)):
            return f"{value:,.0f}"
        return f"{value:.2f}" if 0 < value < 1 and not self.is_count else f"{value:.1f}"


_HOTA = Measure("HOTA", "Finding the targets and keeping their identities, weighed equally (%)", 1)
ESTIMATED_HOTA = Measure(
    "HOTA", "HOTA on all frames, estimated from the labelled ones (%)", 1, title="HOTA est."
)
_MOTA = Measure("MOTA", "100 minus the misses, false boxes and switches per 100 true boxes", 1)
_IDF1 = Measure("IDF1", "F1 score of the boxes that carry the right identity (%)", 1)
_SWITCHES = Measure("IDs", "Identity switches: a target goes on under another id", -1, is_count=True)
_RMS = Measure("RMS", "Root mean square distance between true and tracked centres (pixels)", -1)
SPEED = Measure("ms_per_frame", "The tracker's own time, without decoding or detection", -1, title="ms/frame")
TOTAL_TIME = Measure(
    "total_ms_per_frame", "The tracker's time and the detector's, over all frames", -1, title="total ms"
)

# Each list begins with the measure that ranks, and runs from the most to the least telling.
FROM_DETECTIONS = (
    _HOTA,
    _MOTA,
    _IDF1,
    _SWITCHES,
    Measure("FP", "False positives: boxes on no target", -1, is_count=True),
    Measure("FN", "Misses: true boxes that nothing covered", -1, is_count=True),
    Measure("FM", "Fragments: a target is lost and found again", -1, is_count=True),
    Measure("MOTP", "Mean overlap of the matched boxes (%)", 1),
    Measure("MT", "Mostly tracked: targets covered in over 80 % of their frames", 1, is_count=True),
    Measure("ML", "Mostly lost: targets covered in under 20 % of their frames", -1, is_count=True),
    SPEED,
)
FROM_BOXES = (
    Measure("AUC", "Area under the success curve: in effect the mean overlap with the target (%)", 1),
    Measure("Precision20", "Frames with the centre within 20 pixels of the target's (%)", 1, title="Prec."),
    _RMS,
    _SWITCHES,
    _HOTA,
    _MOTA,
    _IDF1,
    SPEED,
)
WITHOUT_TRUTH = (
    Measure("tracks", "Different ids in the output", 0, is_count=True),
    Measure("median_length", "The median track's number of frames", 0, is_count=True, title="length"),
    Measure(
        "mid_image_starts", "Tracks that start in mid-image and mid-clip", 0, is_count=True, title="starts"
    ),
    Measure("mid_image_ends", "Tracks that end in mid-image and mid-clip", 0, is_count=True, title="ends"),
    Measure("unused_detections", "Confident detections that are in no track (%)", 0, title="unused"),
    Measure("boxes", "Boxes in the output", 0, is_count=True),
    SPEED,
)
