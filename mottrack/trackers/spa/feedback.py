"""What a target's pixels tell its particles beyond their weights: its velocity, and from boxes its size."""

import numpy as np

from mottrack.core.boxes import areas
from mottrack.trackers.particle.clouds import SIZE, VELOCITY, Clouds
from mottrack.trackers.particle.motion import SMALLEST_SIDE
from mottrack.trackers.spa.targets import Target

_FLOW_NOISE = 0.4  # error of a free target's median flow, in box sizes a second
_CONTACT_NOISE = 4.0
_SURPRISE_NOISE = 2.0
_RESIZING = 1.5  # a second


def follow_flow(clouds: Clouds, targets: list[Target], seconds: float) -> None:
    """A Kalman step on each cloud's velocity, from the flow to the frame that lies `seconds` ahead.

    The flow counts less when the target touches others or when it surprises: it may be an occluder's.
    """
    for index, (target, state) in enumerate(zip(targets, clouds.mean(), strict=True)):
        if target.segment is None or target.motion is None:
            continue
        size, variance = np.sqrt(areas(state)), clouds.velocity_variance[index]
        measured = target.motion * size / seconds
        surprise = np.square((measured - state[VELOCITY]) / size).sum() / (variance + _FLOW_NOISE**2)
        error = _FLOW_NOISE * (1 + _CONTACT_NOISE * target.segment.contact) / target.in_view
        gain = variance / (variance + error**2 * (1 + _SURPRISE_NOISE * surprise))
        clouds.states[index, :, VELOCITY] += gain * (measured - clouds.states[index, :, VELOCITY])
        clouds.velocity_variance[index] *= 1 - gain


def follow_outlines(clouds: Clouds, targets: list[Target], seconds: float) -> None:
    """Scale each cloud to its silhouette's height. A box that widened would win pixels and widen again."""
    growth = np.array([target.outline.mean[3:] for target in targets]) * min(_RESIZING * seconds, 1)
    clouds.states[..., SIZE] = np.maximum(clouds.states[..., SIZE] * np.exp(growth)[:, None], SMALLEST_SIDE)
