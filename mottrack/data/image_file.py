"""Decoding one image file, after a look at its header."""

import io
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import (
    BmpImagePlugin,
    GifImagePlugin,
    Jpeg2KImagePlugin,
    JpegImagePlugin,
    PngImagePlugin,
    PpmImagePlugin,
    TiffImagePlugin,
    WebPImagePlugin,
)

from mottrack.core.arrays import Array
from mottrack.core.errors import InputError
from mottrack.core.opencv import cv2
from mottrack.data.limits import check_image_size

# `PIL.Image.open` would apply a limit of its own, and not tell the size.
_HEADER_READERS = (
    JpegImagePlugin.JpegImageFile,
    PngImagePlugin.PngImageFile,
    BmpImagePlugin.BmpImageFile,
    PpmImagePlugin.PpmImageFile,
    Jpeg2KImagePlugin.Jpeg2KImageFile,
    GifImagePlugin.GifImageFile,
)
_AS_STORED = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH  # unlike IMREAD_UNCHANGED, this heeds EXIF

# Odd tags and EXIF data are common and do not matter here. `catch_warnings` would not be safe on threads.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.(Tiff|Jpeg)ImagePlugin")


class UnreadableImageError(InputError):
    """One bad file, which need not stop work that asks for no pixels of it."""


@dataclass(frozen=True)
class _Header:
    """The size, and the ways of a TIFF file that OpenCV handles only at 8 bits."""

    size: tuple[int, int]
    deep_planes: bool = False
    deep_alpha: bool = False
    white_is_zero: bool = False


def read_pixels(path: Path) -> Array:
    """Grey or BGR pixels of the file's own depth, turned as the EXIF data says."""
    try:
        data = path.read_bytes()  # imread fails on some paths
    except OSError as error:
        raise UnreadableImageError(f"this image cannot be read: {error.strerror}", path) from None
    if header := _read_header(data):
        check_image_size(*header.size, path)
    pixels = None
    with suppress(cv2.error):
        pixels = _decode(np.frombuffer(data, np.uint8), header or _Header((0, 0)))
    if pixels is None:
        raise UnreadableImageError(
            "this image cannot be decoded: it is damaged, no image, or of a rare kind such as 16-bit float",
            path,
        )
    check_image_size(pixels.shape[1], pixels.shape[0], path)
    return pixels


def _decode(data: Array, header: _Header) -> Array | None:
    flags = (
        cv2.IMREAD_COLOR if header.deep_planes else cv2.IMREAD_UNCHANGED if header.deep_alpha else _AS_STORED
    )
    pixels = cv2.imdecode(data, flags)
    if pixels is None:
        return None
    if header.deep_planes:
        return pixels.astype(np.uint16) << 8
    if header.white_is_zero and pixels.dtype == np.uint16:
        return ~pixels
    return pixels[..., :3] if pixels.ndim == 3 else pixels


def _read_header(data: bytes) -> _Header | None:
    """None if Pillow makes nothing of it. OpenCV then has the last word."""
    with suppress(Exception):  # a damaged header gives errors of many kinds
        if data[:2] in (b"II", b"MM"):
            return _tiff_header(data)
        if data[8:12] == b"WEBP":
            return _Header(WebPImagePlugin.WebPImageFile(io.BytesIO(data)).size)
        for reader in _HEADER_READERS:
            with suppress(SyntaxError):  # its word for another format
                return _Header(reader(io.BytesIO(data)).size)
    return None


def _tiff_header(data: bytes) -> _Header:
    """From the bare tags, since Pillow opens only the pixel types that it can decode."""
    is_big_tiff = data[2] == 43
    tags = TiffImagePlugin.ImageFileDirectory_v2(data[: 16 if is_big_tiff else 8])
    file = io.BytesIO(data)
    file.seek(tags.next)
    tags.load(file)
    bits, channels = (
        tags.get(TiffImagePlugin.BITSPERSAMPLE, (1,))[0],
        tags.get(TiffImagePlugin.SAMPLESPERPIXEL, 1),
    )
    return _Header(
        (int(tags[TiffImagePlugin.IMAGEWIDTH]), int(tags[TiffImagePlugin.IMAGELENGTH])),
        deep_planes=bits > 8 and channels > 1 and tags.get(TiffImagePlugin.PLANAR_CONFIGURATION) == 2,
        deep_alpha=bits > 16 and channels == 4,
        white_is_zero=tags.get(TiffImagePlugin.PHOTOMETRIC_INTERPRETATION) == 0,
    )
