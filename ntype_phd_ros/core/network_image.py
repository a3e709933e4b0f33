"""How a camera's image was fitted into a network's input, for boxes that were never scaled back."""

import re

import numpy as np

from ntype_phd_ros.core.arrays import Floats

FITS = ("centre", "corner", "stretch")


def size_of(text: str) -> Floats | None:
    """Return the width and height in a text such as "640x640", if it has them."""
    found = re.fullmatch(r"\s*([1-9]\d{0,5})\s*[x, ]\s*([1-9]\d{0,5})\s*", text)
    return np.array(found.groups(), dtype=float) if found else None


def to_image(network: Floats, fit: str, image: Floats) -> tuple[Floats, Floats]:
    """Return the scale and the shift [2] that take a network's pixels to the image's."""
    scale = image / network if fit == "stretch" else np.full(2, (image / network).max())
    return scale, (image - scale * network) / 2 * (fit == "centre")
