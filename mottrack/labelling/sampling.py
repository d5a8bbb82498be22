"""Which frames to label."""

from mottrack.experiment.few_frames.sampling import choose_frames

__all__ = ["choose_frames"]
