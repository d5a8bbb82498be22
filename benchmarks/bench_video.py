"""Reading 1080p H.264, against OpenCV's reader."""

from benchmarks.ratio import Ratio, best_seconds, data_dir
from mottrack import open_sequence
from mottrack.core.opencv import cv2


def measure():
    path = data_dir() / "mot15" / "ADL-Rundle-6" / "video.mp4"

    def with_opencv():
        capture = cv2.VideoCapture(str(path))
        while capture.read()[0]:
            pass

    baseline = best_seconds(with_opencv, 2)
    pixels = best_seconds(lambda: [frame.image.shape for frame in open_sequence(path)], 2)
    lazy = best_seconds(lambda: [frame.size for frame in open_sequence(path)])
    yield Ratio(
        "1080p video: time with pixels / OpenCV's",
        pixels / baseline,
        f"{pixels:.2f} s / {baseline:.2f} s",
        at_most=1.2,
    )
    yield Ratio(
        "1080p video: OpenCV's time / time without pixels",
        baseline / lazy,
        f"{baseline:.2f} s / {lazy:.2f} s",
        at_least=10,
    )
