"""Run by the Python that has opencv-contrib: `python opencv_trackers.py NAME OTB_FOLDER X Y W H`.

Prints each frame's box and CPU seconds as JSON. It imports nothing of mottrack.
"""

import json
import sys
import time
from pathlib import Path

import cv2


def main(name, folder, *start):
    cv2.setNumThreads(1)
    first, *rest = sorted(Path(folder, "img").glob("*.jpg"))
    tracker, boxes, seconds = getattr(cv2, f"Tracker{name}").create(), [tuple(map(int, start))], [0.0]
    tracker.init(cv2.imread(str(first)), boxes[0])
    for path in rest:
        image = cv2.imread(str(path))
        started = time.process_time()
        found, box = tracker.update(image)
        seconds.append(time.process_time() - started)
        boxes.append(box if found else boxes[-1])
    json.dump({"boxes": boxes, "seconds": seconds}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
