"""A detector's output in a run folder: its boxes as MOT text, and beside them any embeddings."""

import io
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Array
from mottrack.core.detections import Detections
from mottrack.core.files import atomic_write
from mottrack.data.formats import read_detections
from mottrack.data.formats.interface import Written
from mottrack.data.formats.writing import store
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.storage.schema import damaged


class StoredDetections:
    def __init__(self, run: Path, sequence: str) -> None:
        self.boxes_file = run / "detections" / f"{file_name(sequence)}.txt"
        self.embeddings_file = self.boxes_file.with_suffix(".npy")

    def write(self, boxes: Written, embeddings: Array | None) -> None:
        """`embeddings` has a row for each line of the text."""
        store(self.boxes_file, boxes)
        if embeddings is None:
            self.embeddings_file.unlink(missing_ok=True)
        else:
            np.save(content := io.BytesIO(), embeddings)
            atomic_write(self.embeddings_file, content.getvalue())

    def read(self) -> dict[int, Detections]:
        frames = read_detections(self.boxes_file, box_format="xywh")
        if not self.embeddings_file.is_file():
            return frames
        try:
            table = np.load(self.embeddings_file, mmap_mode="r")
            parts = np.split(table, np.cumsum([len(found) for found in frames.values()])[:-1])
            return {
                number: Detections(
                    found.boxes, found.scores, found.classes, class_names=found.class_names, embeddings=part
                )
                for (number, found), part in zip(frames.items(), parts, strict=True)
            }
        except (ValueError, EOFError, TypeError, IndexError):
            raise damaged(self.embeddings_file, "it does not hold an embedding for each box") from None
