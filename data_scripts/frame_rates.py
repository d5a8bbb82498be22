"""Frame rates for archives that state none. Trackers count in seconds, so a wrong one costs accuracy."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from mottrack.core.frame import DEFAULT_FPS
from mottrack.data.folders import SEQINFO

_MOT15 = {
    2.5: "AVG-TownCentre",
    7: "PETS09-S2L1 PETS09-S2L2",
    10: "KITTI-13 KITTI-16 KITTI-17 KITTI-19",
    14: "ETH-Bahnhof ETH-Crossing ETH-Jelmoli ETH-Linthescher ETH-Pedcross2 ETH-Sunnyday",
    25: "TUD-Campus TUD-Crossing TUD-Stadtmitte",
    30: "ADL-Rundle-1 ADL-Rundle-3 ADL-Rundle-6 ADL-Rundle-8 Venice-1 Venice-2",
}
MOT15_RATES = {name: rate for rate, names in _MOT15.items() for name in names.split()}


def state_rate(sequence: Path, rate: float) -> None:
    """Give a folder a seqinfo.ini, unless it came with one."""
    if not (sequence / SEQINFO).exists():
        (sequence / SEQINFO).write_text(f"[Sequence]\nname={sequence.name}\nframeRate={rate:g}\n")


def tell_of_missing_rates(sequences: Iterable[Path], rates: Mapping[str, float]) -> None:
    """For sequences whose rate we do not know, and those that were there before and are left alone."""
    for sequence in sequences:
        if sequence.is_dir() and not (sequence / SEQINFO).exists():
            known = rates.get(sequence.name)
            remedy = f"; give it a {SEQINFO} with the line frameRate={known:g}" if known else ""
            lack = f"{sequence.name} states no frame rate, so it counts as {DEFAULT_FPS:g} a second"
            print(f"note: {lack}{remedy}", file=sys.stderr)
