"""The stated limits on input: far above real use, and refused at once when passed."""

from os import PathLike

from mottrack.core.errors import InputError

MAX_FILE_BYTES = 2**30  # annotations; the largest MOT20 file has about 35 MB
MAX_CONFIG_BYTES = 2**20  # configs and seqinfo.ini
MAX_ZIP_GROWTH = 200  # unpacked bytes for each packed one; CVAT's XML has about 30
FREE_ZIP_BYTES = 2**24  # what any archive may unpack to
MAX_IMPLIED_ROWS = 2_000_000  # boxes between key frames, or images in a range of frames
MAX_LINE_LENGTH = 100_000  # in a text table
MAX_FRAME = 100_000_000  # 46 days at 25 frames a second
MAX_BOXES_PER_FRAME = 5_000
MAX_COORDINATE = 1e9
MAX_IMAGE_SIDE = 32_768
MAX_IMAGE_PIXELS = 2**27  # four 8K frames
MAX_NESTING = 64  # levels of YAML or XML
MAX_YAML_NODES = 100_000  # with aliases expanded


def check_image_size(width: int, height: int, path: str | PathLike[str] | None = None) -> None:
    """Refuse a size that no camera gives, before anything is allocated for it."""
    if min(width, height) < 1:
        raise InputError(f"an image cannot be {width}×{height} pixels", path)
    if max(width, height) > MAX_IMAGE_SIDE or width * height > MAX_IMAGE_PIXELS:
        raise InputError(
            f"an image of {width}×{height} pixels is over the limit of {MAX_IMAGE_SIDE:,} a side "
            f"and {MAX_IMAGE_PIXELS:,} in all",
            path,
        )
