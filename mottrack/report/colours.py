"""Colours that stay apart under the three kinds of colour blindness, on light and on dark ground."""

# Okabe and Ito's palette, moved to middle lightness and widened to eight. A test checks the distances.
PALETTE = ("#006cb3", "#ffa200", "#00a65b", "#bf78a8", "#3dceff", "#ca5309", "#8452ea", "#c9cc6a")


def id_colour(track_id: int) -> str:
    """The colour of an id as '#rrggbb': the same in every plot and video. Colours repeat every eight ids."""
    return PALETTE[(int(track_id) - 1) % len(PALETTE)]


def id_colour_bgr(track_id: int) -> tuple[int, int, int]:
    """The same colour, for OpenCV."""
    red, green, blue = bytes.fromhex(id_colour(track_id)[1:])
    return blue, green, red


def is_dark(colour: str) -> bool:
    """Whether white text reads better on this colour than black."""
    red, green, blue = bytes.fromhex(colour[1:])
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue < 115
