"""File formats, video and the synthetic scenes."""
