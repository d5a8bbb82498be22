"""Our trackers on boxes alone, against a peer, and how their time grows with the footage."""

from functools import partial

from benchmarks.ratio import Ratio, best_seconds, data_dir
from mottrack import Frame, create_tracker, open_sequence


def track(name, sequence, repeats=1):
    tracker = create_tracker(name)
    for number in range(repeats * sequence.length):
        found = sequence.detections.get(number % sequence.length + 1)
        tracker.update(Frame(None, number + 1, sequence.fps, sequence.size), found)
    return tracker.finish()


def measure():
    dance = open_sequence(data_dir() / "dancetrack" / "dancetrack0004")
    for sequence in (open_sequence(data_dir() / "mot17" / "MOT17-04"), dance):
        seconds = {
            name: best_seconds(partial(track, name, sequence), repeats=2)
            for name in ("bytetrack", "bis-pf", "dcem")
        }
        peer = seconds.pop("bytetrack")
        for name, own in seconds.items():
            detail = f"{own:.2f} s against {peer:.2f} s"
            yield Ratio(f"{name} on {sequence.name} / bytetrack", own / peer, detail, at_most=1)
    short, long = seconds["bis-pf"], best_seconds(partial(track, "bis-pf", dance, 10), repeats=1)
    yield Ratio(
        "bis-pf time, 10× the frames", long / short, f"{long:.2f} s against {short:.2f} s", at_most=12
    )
