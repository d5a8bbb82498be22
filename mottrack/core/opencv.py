"""OpenCV, imported in one place so that a missing system library gets a message with the fix."""

from mottrack.core.errors import MissingDependencyError

try:
    import cv2
except ImportError as error:
    if "numpy" in str(error).lower():
        raise MissingDependencyError(
            f"OpenCV cannot be loaded ({error}), since it was built for another NumPy. "
            "Run: pip install --upgrade opencv-python"
        ) from error
    raise MissingDependencyError(
        f"OpenCV cannot be loaded ({error}). If a system library such as libGL is missing, either run "
        "'apt-get install libgl1 libglib2.0-0', or use the build without windows: "
        "'pip uninstall -y opencv-python && pip install opencv-python-headless'"
    ) from error

__all__ = ["cv2"]
