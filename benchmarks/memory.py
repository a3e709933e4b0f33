"""The memory that a running process holds."""

import os
from pathlib import Path
from typing import NamedTuple


class Megabytes(NamedTuple):
    resident: float
    # Without the libraries' pages: the system takes those back, which would hide a leak.
    private: float


def megabytes(pid: int) -> Megabytes:
    _, resident, shared = map(int, Path(f"/proc/{pid}/statm").read_text().split()[:3])
    page = os.sysconf("SC_PAGE_SIZE") / 1e6
    return Megabytes(resident * page, (resident - shared) * page)
