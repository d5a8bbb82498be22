"""The terms of the energy (eq. 1 and 7), unweighted, for one trajectory.

`members` are the rows of its detections, ascending; `path` is its state in each frame from that of its first
detection on. Velocities come from differences of the spline's control points.
"""

import math

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import fast_kernel, inner_kernel, kernel
from mottrack.trackers.evidence.context import DOUBLE_IOU
from mottrack.trackers.linking.spline import ROUNDING

_FAR = 0.6  # the distance from which trajectory exclusion is below a thousandth, and is left out
EXCLUSION_REACH = 1.0, 2 * _FAR * math.exp(_FAR)  # the same, at most, in widths and heights

_SLOW = 0.15  # box sizes a second


@inner_kernel
def data(
    members: Ints, frames: Ints, states: Floats, precision: Floats, confidence: Floats, path: Floats
) -> float:
    """E_det: Σ c · √(r² + ε), with r the distance from a detection to the curve in standard deviations."""
    total = 0.0
    for row in members:
        time, squared = frames[row] - frames[members[0]], 0.0
        for part in range(4):
            squared += ((states[row, part] - path[time, part]) * precision[row, part]) ** 2
        total += confidence[row] * math.sqrt(squared + ROUNDING)
    return total


@inner_kernel
def smoothness(members: Ints, successors: Ints) -> int:
    """E_sm: the close pairs in consecutive frames that this trajectory holds together, and so saves."""
    kept, later = 0, 0
    for row in members:
        if successors[row] >= 0:
            while later > 0 and members[later] > successors[row]:
                later -= 1
            while later < len(members) - 1 and members[later] < successors[row]:
                later += 1
            kept += members[later] == successors[row]
    return kept


@inner_kernel
def detection_exclusion(members: Ints, frames: Ints) -> int:
    """E_det^χ: the pairs of detections from one frame."""
    pairs, run = 0, 0
    for k in range(1, len(members)):
        run = run + 1 if frames[members[k]] == frames[members[k - 1]] else 0
        pairs += run
    return pairs


@inner_kernel
def linear_velocity(controls: Floats, units: Floats, spacing: float, weights: Floats) -> float:
    """E_lin: Σ speed²."""
    total = 0.0
    for k in range(1, len(controls)):
        for part in range(4):
            step = (controls[k, part] - controls[k - 1, part]) / (units[k] if part < 2 else 1.0)
            total += weights[part] * step**2
    return total / spacing


@inner_kernel
def angular_velocity(controls: Floats, units: Floats, seconds: float) -> float:
    """E_ang: ∫ ln(1 + ω²) dt, for knots `seconds` apart. A target that all but stands has no heading."""
    total = 0.0
    for k in range(1, len(controls) - 1):
        ax, ay = controls[k, 0] - controls[k - 1, 0], controls[k, 1] - controls[k - 1, 1]
        bx, by = controls[k + 1, 0] - controls[k, 0], controls[k + 1, 1] - controls[k, 1]
        squared_step = ((ax + bx) ** 2 + (ay + by) ** 2) / 4 + (0.3 * units[k] * seconds) ** 2
        total += math.log1p(((ax * by - ay * bx) / squared_step / seconds) ** 2)
    return total * seconds


@inner_kernel
def stillness(controls: Floats, units: Floats, slow: float) -> float:
    """The share of the life span spent below `slow` box sizes a knot. Not in the paper."""
    total = 0.0
    for k in range(1, len(controls) - 1):
        squared = (controls[k + 1, 0] - controls[k - 1, 0]) ** 2 + (
            controls[k + 1, 1] - controls[k - 1, 1]
        ) ** 2
        total += 1 / (1 + squared / (2 * slow * units[k]) ** 2)
    return total / (len(controls) - 2)


@inner_kernel
def _bend(controls: Floats, units: Floats, k: int, weights: Floats) -> float:
    total = 0.0
    for part in range(4):
        change = controls[k - 1, part] - 2 * controls[k, part] + controls[k + 1, part]
        total += weights[part] * (change / (units[k] if part < 2 else 1.0)) ** 2
    return total


@inner_kernel
def boundary(controls: Floats, units: Floats, spacing: float, weights: Floats) -> float:
    """E_bnd: the squared change of velocity when each end is extrapolated."""
    total = 0.0
    for k in (1, len(controls) - 2):
        total += _bend(controls, units, k, weights)
    return total / spacing**4


@inner_kernel
def acceleration(controls: Floats, units: Floats, spacing: float, weights: Floats) -> float:
    """Σ acceleration². Not in the paper."""
    total = 0.0
    for k in range(1, len(controls) - 1):
        total += _bend(controls, units, k, weights)
    return total / spacing**3


@kernel
def appearance(members: Ints, embeddings: Floats) -> float:
    """E_app (eq. 6): lg(1 + d²), with d summed around the start, two middle points and the end."""
    last, around = len(members) - 1, 0.0
    for point in range(4):
        a, b = members[(point * last + 1) // 3], members[((point + 1) % 4 * last + 1) // 3]
        squared = 0.0
        for feature in range(embeddings.shape[1]):
            squared += (embeddings[a, feature] - embeddings[b, feature]) ** 2
        around += math.sqrt(squared)
    return math.log10(1 + around**2)


@fast_kernel
def appearance_change(
    members: Ints, embeddings: Floats, visibility: Floats, memory: float, usual: float
) -> float:
    """Σ (1 − cos − usual) between each embedding and the fading mean of those before. Not in the paper."""
    mean, total = np.zeros(embeddings.shape[1]), 0.0
    for row in members:
        along, length = 0.0, 0.0
        fading = 1 - (1 - memory) * visibility[row]
        for feature in range(len(mean)):
            along += mean[feature] * embeddings[row, feature]
            length += mean[feature] ** 2
            mean[feature] = fading * mean[feature] + visibility[row] * embeddings[row, feature]
        if length > 0:
            total += visibility[row] * (1 - along / math.sqrt(length) - usual)
    return total


@inner_kernel
def _cover(path: Floats, time: int, start: int, stop: int, corners: Floats, confidence: Floats) -> float:
    """The largest share of the path's box that one of these detections hides, times its confidence."""
    x, y, w, h = path[time, 0], path[time, 1], math.exp(path[time, 2]), math.exp(path[time, 3])
    most = 0.0
    for row in range(start, stop):
        across = min(x + w / 2, corners[row, 2]) - max(x - w / 2, corners[row, 0])
        down = min(y + h / 2, corners[row, 3]) - max(y - h / 2, corners[row, 1])
        if across > 0 and down > 0:
            most = max(most, confidence[row] * across * down / (w * h))
    return most


@inner_kernel
def presence(
    members: Ints,
    frames: Ints,
    starts: Ints,
    corners: Floats,
    confidence: Floats,
    path: Floats,
    relief: float,
) -> float:
    """The frames of the life span; one without a detection counts less if hidden. Not in the paper."""
    total, first = float(len(path)), frames[members[0]]
    for k in range(1, len(members)):
        for frame in range(frames[members[k - 1]] + 1, frames[members[k]]):
            hidden = _cover(path, frame - first, starts[frame], starts[frame + 1], corners, confidence)
            total -= relief * min(1.0, hidden / 0.6)
    return total


@inner_kernel
def _overlap(path: Floats, time: int, paths: Floats, slot: int, frame: int) -> float:
    """The IoU of two states' boxes. They come as indices, since views would slow the caller's loop."""
    shared = area = other_area = 1.0
    for axis in range(2):
        side, other_side = math.exp(path[time, 2 + axis]), math.exp(paths[slot, frame, 2 + axis])
        apart = abs(path[time, axis] - paths[slot, frame, axis])
        shared *= max(min((side + other_side) / 2 - apart, side, other_side), 0.0)
        area, other_area = area * side, other_area * other_side
    return shared / (area + other_area - shared)


@kernel
def extent(path: Floats, widths: float, heights: float) -> Floats:
    """The box, as 1×4, about a path's centres, with a margin of so many of its largest widths and heights."""
    box = np.zeros((1, 4))
    for axis, margin in enumerate((widths, heights)):
        low, high, largest = math.inf, -math.inf, -math.inf
        for time in range(len(path)):
            low, high = min(low, path[time, axis]), max(high, path[time, axis])
            largest = max(largest, path[time, 2 + axis])
        reach = margin * math.exp(largest)
        box[0, axis], box[0, 2 + axis] = low - reach, high - low + 2 * reach
    return box


@kernel
def trajectory_exclusion(
    path: Floats, first: int, paths: Floats, spans: Ints, slots: Ints, codes: Ints, code: int
) -> float:
    """E_traj^χ: Σ over shared frames of a sigmoid that is ½ at a quarter of the box's width.

    Double boxes on one target differ mostly up and down, so height and vertical offset count half.
    `paths` holds the trajectories by slot and frame, and `spans` the frames [from, to) of each. Only these
    `slots` count, and one whose class is not `code` only where the two boxes all but coincide.
    """
    total, widest = 0.0, 0.0
    for time in range(len(path)):
        widest = max(widest, path[time, 2])
    reach = math.exp(widest)
    for slot in slots:
        for frame in range(max(first, spans[slot, 0]), min(first + len(path), spans[slot, 1])):
            time = frame - first
            aside, taller = path[time, 0] - paths[slot, frame, 0], (path[time, 3] - paths[slot, frame, 3]) / 2
            if abs(taller) > _FAR or abs(aside) > reach:
                continue
            across = aside / math.exp((path[time, 2] + paths[slot, frame, 2]) / 2)
            down = (path[time, 1] - paths[slot, frame, 1]) / (2 * math.exp(path[time, 3] - taller))
            if abs(across) > _FAR or abs(down) > _FAR:
                continue
            if codes[slot] == code or _overlap(path, time, paths, slot, frame) > DOUBLE_IOU:
                total += 1 / (1 + math.exp(20 * (math.sqrt(across**2 + down**2 + taller**2) - 0.25)))
    return total


@kernel
def of_curve(
    controls: Floats, units: Floats, spacing: float, fps: float, bending: Floats
) -> tuple[float, ...]:
    """The terms that need only the spline. `bending` is the velocity, acceleration and boundary weights."""
    return (
        linear_velocity(controls, units, spacing, bending[0]),
        angular_velocity(controls, units, spacing / fps),
        boundary(controls, units, spacing, bending[2]),
        acceleration(controls, units, spacing, bending[1]),
        stillness(controls, units, _SLOW * spacing / fps),
    )


@kernel
def of_members(
    members: Ints,
    path: Floats,
    frames: Ints,
    states: Floats,
    precision: Floats,
    weights: Floats,
    successors: Ints,
    starts: Ints,
    corners: Floats,
    confidence: Floats,
    relief: float,
) -> tuple[float, float, int, int, float]:
    """The terms that need the detections, after the Σ c that the outlier term is spared."""
    explained = 0.0
    for row in members:
        explained += weights[row]
    return (
        explained,
        data(members, frames, states, precision, weights, path),
        smoothness(members, successors),
        detection_exclusion(members, frames),
        presence(members, frames, starts, corners, confidence, path, relief),
    )
