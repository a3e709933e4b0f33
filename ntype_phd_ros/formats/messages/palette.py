"""One colour for each type, the same in RViz and in plots."""

# Okabe and Ito's colours for colour-blind readers, with grey for their black, which a dark
# background hides. The ones that differ most come first.
_COLOURS = ("0072b2", "e69f00", "009e73", "cc79a7", "56b4e9", "d55e00", "f0e442", "999999")


def type_colour(index: int) -> tuple[float, float, float]:
    """Return red, green and blue from 0 to 1. The colours repeat after eight types."""
    red, green, blue = bytes.fromhex(_COLOURS[index % len(_COLOURS)])
    return red / 255, green / 255, blue / 255
