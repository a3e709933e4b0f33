"""The one kind of error that means "the input is wrong", as opposed to a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the place, and is shown to users as it is."""


def nearest(name: str, known: Iterable[str]) -> str:
    """Return the known name that is most like `name`."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    return by_folded[get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.0)[0]]
