"""The peers as their users would run them, each importing only what it needs, and none of them mottrack.

python peers.py trackers|trackforge DETECTIONS OUTPUT
python peers.py trackeval|motrics TRUTH RESULT
python peers.py decode FOLDER
"""

import sys


def read_frames(path, length=0):
    """The first seven columns of a MOT file, frame by frame."""
    import numpy as np

    rows = np.loadtxt(path, delimiter=",", usecols=range(7))
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return np.split(rows, np.searchsorted(rows[:, 0], np.arange(2, max(length, rows[-1, 0]) + 1)))


def corners(boxes):
    import numpy as np

    return np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])


def trackers_input(path):
    from supervision import Detections

    return [Detections(corners(rows[:, 2:6]), confidence=rows[:, 6]) for rows in read_frames(path)]


def trackers_bytetrack(frames):
    from trackers import ByteTrackTracker

    return list(map(ByteTrackTracker().update, frames))


def trackforge_input(path):
    return [[(row[2:6], row[6], 0) for row in rows.tolist()] for rows in read_frames(path)]


def trackforge_bytetrack(frames):
    from trackforge import BYTETRACK

    return list(map(BYTETRACK().update, frames))


def track_with_trackers(detections, output):
    answers = trackers_bytetrack(trackers_input(detections))
    frames = (zip(one.tracker_id.tolist(), one.xyxy.tolist(), strict=True) for one in answers)
    write(
        output, ([(name, (x, y, r - x, b - y)) for name, (x, y, r, b) in one if name >= 0] for one in frames)
    )


def track_with_trackforge(detections, output):
    write(output, trackforge_bytetrack(trackforge_input(detections)))


def write(path, frames):
    with open(path, "w") as file:  # noqa: PTH123
        for number, tracks in enumerate(frames, 1):
            for name, (x, y, width, height), *_ in tracks:
                file.write(f"{number},{name},{x:.2f},{y:.2f},{width:.2f},{height:.2f},1,-1,-1,-1\n")


def trackeval_input(truth, result):
    """From two lists of each frame's MOT rows."""
    import numpy as np
    from trackeval.datasets._base_dataset import _BaseDataset

    overlaps = [
        _BaseDataset._calculate_box_ious(a[:, 2:6], b[:, 2:6]) for a, b in zip(truth, result, strict=True)
    ]
    data = {"num_timesteps": len(truth), "similarity_scores": overlaps}
    for side, frames in (("gt", truth), ("tracker", result)):
        names, indices = np.unique(np.concatenate([rows[:, 1] for rows in frames]), return_inverse=True)
        data[f"{side}_ids"] = np.split(indices, np.cumsum([len(rows) for rows in frames])[:-1])
        data |= {f"num_{side}_ids": len(names), f"num_{side}_dets": len(indices)}
    return data


def trackeval_scores(data):
    from trackeval.metrics import CLEAR, HOTA, Identity

    metrics = CLEAR({"PRINT_CONFIG": False}), Identity({"PRINT_CONFIG": False}), HOTA()
    return {name: value for metric in metrics for name, value in metric.eval_sequence(data).items()}


def score_with_trackeval(truth, result):
    """Its metric code alone. Flagged rows are dropped, and the work on distractors is spared."""
    counted = [rows[rows[:, 6] != 0] for rows in read_frames(truth)]
    print(trackeval_scores(trackeval_input(counted, read_frames(result, len(counted)))))


def motrics_input(truth, result):
    import motrics

    return motrics.load_motchallenge_gt(truth), motrics.load_motchallenge(result)


def motrics_scores(truth, result):
    import motrics

    true_ids, true_boxes, ids, boxes = motrics.preprocess_motchallenge(truth, result)
    return motrics.evaluate(motrics.Frames(true_ids, true_boxes), motrics.Frames(ids, boxes))


def score_with_motrics(truth, result):
    print(motrics_scores(*motrics_input(truth, result)))


def decode(folder):
    from pathlib import Path

    import cv2

    for file in sorted(Path(folder).glob("*.jpg")):
        cv2.imread(str(file))


COMMANDS = {
    "trackers": track_with_trackers,
    "trackforge": track_with_trackforge,
    "trackeval": score_with_trackeval,
    "motrics": score_with_motrics,
    "decode": decode,
}

if __name__ == "__main__":
    COMMANDS[sys.argv[1]](*sys.argv[2:])
