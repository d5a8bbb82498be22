"""Writing H.264 video that a browser plays."""

import secrets
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.container import OutputContainer

from mottrack.core.arrays import Image
from mottrack.core.errors import InputError, MottrackError
from mottrack.core.files import PARTIAL_FILES
from mottrack.core.opencv import cv2

_CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska"}
_BT601 = 6  # OpenCV's conversion uses this matrix; unless told, players assume another for HD


def check_video_name(path: Path) -> None:
    """Refuse a name under which H.264 cannot be written."""
    if path.suffix.lower() not in _CONTAINERS:
        raise InputError(f"the video is H.264, so its name must end in one of {', '.join(_CONTAINERS)}", path)


def write_video(
    path: Path, images: Iterable[Image], fps: float, pixel_aspect: Fraction = Fraction(1)
) -> None:
    """Encode BGR images of one size. The file appears whole or not at all."""
    check_video_name(path)
    target, kind = path.resolve(), _CONTAINERS[path.suffix.lower()]
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(PARTIAL_FILES.replace("*", secrets.token_hex(8)))
    options = {} if kind == "matroska" else {"movflags": "+faststart"}  # plays before it has all loaded
    try:
        with av.open(str(partial), "w", format=kind, options=options) as container:
            _encode(container, images, fps, pixel_aspect)
        partial.replace(target)
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise MottrackError(f"{path}: the video cannot be encoded: {error.strerror}") from error
    finally:
        partial.unlink(missing_ok=True)


def _encode(container: OutputContainer, images: Iterable[Image], fps: float, pixel_aspect: Fraction) -> None:
    pictures = map(_as_picture, images)
    first = next(pictures, None)
    if first is None:
        raise InputError("there are no frames to render")
    rate = Fraction(fps).limit_denominator(1001)
    stream = container.add_stream("h264", rate, {"crf": "21", "preset": "veryfast"})
    stream.width, stream.height, stream.pix_fmt = first.width, first.height, "yuv420p"
    stream.codec_context.colorspace = _BT601
    stream.codec_context.sample_aspect_ratio = pixel_aspect
    stream.thread_type = "AUTO"
    stream.codec_context.thread_count = max(cv2.getNumThreads(), 1)
    for number, picture in enumerate(chain([first], pictures)):
        picture.pts = number
        container.mux(stream.encode(picture))
    container.mux(stream.encode())


def _as_picture(image: Image) -> av.VideoFrame:
    """Browsers need 4:2:0 colour, which needs even sides."""
    height, width = image.shape[:2]
    even = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return av.VideoFrame.from_ndarray(cv2.cvtColor(even, cv2.COLOR_BGR2YUV_I420), format="yuv420p")
