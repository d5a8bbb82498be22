"""DCEM's time against decoding, and how its time grows with the length of the footage."""

from benchmarks.ratio import Ratio, best_seconds, data_dir
from mottrack import Frame, create_tracker, open_sequence, synthetic_sequence
from mottrack.core.opencv import cv2

SHORT, LONG = 2000, 20_000


def track(frames, detections):
    tracker = create_tracker("dcem")
    for frame in frames:
        tracker.update(frame, detections.get(frame.number))
    return tracker.finish()


def against_decoding():
    """Decoding is counted in the tracker's time too."""
    folder = data_dir() / "mot15" / "PETS09-S2L1"
    pets, files = open_sequence(folder), sorted((folder / "img1").glob("*.jpg"))
    decoding = best_seconds(lambda: [cv2.imread(str(file)).shape for file in files])
    tracking = best_seconds(lambda: track(pets, pets.detections), repeats=2)
    detail = f"{tracking:.2f} s against {decoding:.2f} s"
    return Ratio(
        "dcem on PETS, with features and decoding / decoding", tracking / decoding, detail, at_most=5
    )


def growth():
    """On boxes alone, since features and camera motion cost the same on every frame."""
    crowd = synthetic_sequence("crowd", frames=LONG, targets=3)

    def run(length):
        track((Frame(None, n, crowd.fps, crowd.size) for n in range(1, length + 1)), crowd.detections)

    short, long = best_seconds(lambda: run(SHORT)), best_seconds(lambda: run(LONG), repeats=1)
    return Ratio("dcem time, 10× the frames", long / short, f"{long:.2f} s against {short:.2f} s", at_most=12)


def measure():
    yield growth()
    yield against_decoding()
