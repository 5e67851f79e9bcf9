"""Every colour that the library draws with.

The hues are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
"""

RED = "#D55E00"
YELLOW = "#F0E442"
BLUE = "#0072B2"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"

HUES = {"red": RED, "yellow": YELLOW, "blue": BLUE, "green": GREEN, "purple": PURPLE, "orange": ORANGE}
"""The colours of things that are named by their colour, such as gems."""

INK = "#22272E"
SLATE = "#5B6573"
SILVER = "#AEB6C0"
MIST = "#E3E7EB"
PAPER = "#F7F8FA"
WHITE = "#FFFFFF"
WOOD = "#C9AE8C"
BRASS = "#8A6A2F"


def blend(colour: str, other: str, share: float) -> str:
    """Return `colour` mixed with a `share` of `other`.

    >>> blend("#000000", WHITE, 0.2)
    '#333333'
    """
    channels = zip(bytes.fromhex(colour[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(old + share * (new - old)) for old, new in channels).hex().upper()
