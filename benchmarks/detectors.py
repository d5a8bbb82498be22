"""Recall and precision of the detectors at IoU 0.5, with their defaults: `python -m benchmarks.detectors`."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.ratio import data_dir
from mottrack import create_detector, open_sequence, synthetic_sequence
from mottrack.core.boxes import as_boxes, iou_matrix
from mottrack.data.opening import find_sequences


def hits(true_boxes, found, threshold=0.5):
    """The most pairs of a true box and a detection that overlap this much."""
    close = iou_matrix(as_boxes(true_boxes), found.boxes) >= threshold
    return close[linear_sum_assignment(close, maximize=True)].sum()


def accuracy(sequence, detector, numbers=None):
    """(recall, precision) on these frames, or on all."""
    truth = sequence.ground_truth.select(sequence.ground_truth.scores != 0)
    counts = np.zeros(3)
    for frame in sequence if numbers is None else sequence.frames_at(numbers):
        true_boxes, found = truth.at(frame.number).boxes, detector.detect(frame)
        counts += hits(true_boxes, found), len(true_boxes), len(found)
    return counts[0] / np.maximum(counts[1:], 1)


def main():
    real = [open_sequence(path) for path in find_sequences(data_dir() / "mot15")]
    scenes = [synthetic_sequence(scene, frames=300) for scene in ("balls", "crowd")]
    model = {"model": data_dir() / "models" / "yolox_nano.onnx"}
    for name, params, sequences in (("background", {}, scenes + real), ("onnx", model, real)):
        for sequence in sequences:
            recall, precision = 100 * accuracy(sequence, create_detector(name, **params))
            print(
                f"{name:11} {sequence.name:16} recall {recall:5.1f}  precision {precision:5.1f}", flush=True
            )


if __name__ == "__main__":
    main()
