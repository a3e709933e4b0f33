"""Paths as users give them."""

import os
from pathlib import Path

AnyPath = str | os.PathLike[str]
# Not every dot starts a file's ending: `day.1` and `run.fused` are good names for folders.
_FILE_ENDINGS = (
    ".csv .tsv .txt .json .jsonl .ndjson .geojson .yaml .yml .xml .html .md .xls .xlsx .parquet "
    ".feather .h5 .hdf5 .npy .npz .mat .pkl .db .db3 .sqlite .gz .zip .zst .zstd .tar "
    ".png .jpg .jpeg .gif .svg .pdf .mp4 .avi .mkv .mov .rrd"
)


def user_path(path: AnyPath) -> Path:
    """Expand `~`. Unlike `Path.expanduser`, this takes a name such as `~old.csv` as it stands."""
    return Path(os.path.expanduser(path))


def names_a_file(path: AnyPath) -> bool:
    """Whether a name has a well-known file's ending, and is not plainly meant as a folder."""
    is_folder = os.fspath(path).endswith(os.sep) or os.path.isdir(user_path(path))
    return not is_folder and Path(path).suffix.lower() in _FILE_ENDINGS.split()
