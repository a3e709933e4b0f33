"""The names in a sheet's column of detectors or types."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable

from ntype_phd_ros.formats.csv.columns import OTHER_CLASS
from ntype_phd_ros.formats.csv.sheet import Sheet
from ntype_phd_ros.formats.csv.text import from_cell
from ntype_phd_ros.formats.text import GuessWarning, folded, other_readings

_NUMBER = re.compile(r"\d{1,9}([.,]\d*(e\+0\d)?)?")
# By category id, from 1. Ten ids are not in use, so these differ from YOLO's, which count from 0.
COCO_CATEGORIES = (
    "person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,traffic light,fire hydrant,,"
    "stop sign,parking meter,bench,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe,,"
    "backpack,umbrella,,,handbag,tie,suitcase,frisbee,skis,snowboard,sports ball,kite,baseball bat,"
    "baseball glove,skateboard,surfboard,tennis racket,bottle,,wine glass,cup,fork,knife,spoon,"
    "bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,pizza,donut,cake,chair,couch,"
    "potted plant,bed,,dining table,,,toilet,,tv,laptop,mouse,remote,keyboard,cell phone,microwave,"
    "oven,toaster,sink,refrigerator,,book,clock,vase,scissors,teddy bear,hair drier,toothbrush"
)


def read_classes(sheet: Sheet, column: str, expected: Iterable[str]) -> list[str]:
    """Where a file gives each class a name and a number, take what is `expected`, else the name."""
    known = set(map(folded, expected))
    names = _names(sheet, column, known)
    if OTHER_CLASS in sheet.columns:
        others = _names(sheet, OTHER_CLASS, known)
        pairs = set(zip(names, others, strict=True))
        if not (all(others) and len(pairs) == len(set(names)) == len(set(others))):
            sheet.warn_of_unused([sheet.titles[OTHER_CLASS]])
            return names
        return max(names, others, key=lambda choice: _merit(set(choice), known))
    return _coco_names(sheet, names, known) if sheet.layout == "COCO" else names


def _merit(names: set[str], known: set[str]) -> tuple[int, bool]:
    return len(known & set(map(folded, names))), not all(map(_NUMBER.fullmatch, names))


def _coco_names(sheet: Sheet, ids: list[str], known: set[str]) -> list[str]:
    """COCO's 1 is a person, but to a config that counts from 0, as YOLO does, it is a bicycle."""
    by_id = {str(n): name for n, name in enumerate(COCO_CATEGORIES.split(","), start=1) if name}
    given = set(ids)
    knows_the_ids = "0" not in known and given & known
    if knows_the_ids or not given <= by_id.keys() or not known & {by_id[each] for each in given}:
        return ids
    note = (
        f"{sheet.path}: reading category_id by COCO's own numbers, where 1 is person and 3 is car"
    )
    warnings.warn(note, GuessWarning, 3)
    return [by_id[each] for each in ids]


def _names(sheet: Sheet, column: str, known: Collection[str]) -> list[str]:
    """Return a column of names, each in the spelling that the file uses most for it."""
    cells = sheet.cells(column)
    counts = Counter(cells)
    names = {cell: from_cell(cell) for cell in sorted(counts, key=lambda c: (counts[c], c))}
    if sheet.encoding_is_guess:
        doubtful = []
        for cell, name in names.items():
            readings = [text for text in other_readings(name) if folded(text) in known]
            names[cell] = readings[0] if readings else name
            doubtful += [cell] * (not readings and not name.isascii())
        for cell in doubtful[-1:]:
            problem = "may be misread, as the file is not UTF-8. If so, save it as UTF-8"
            warnings.warn(str(sheet.refusal(cells.index(cell), column, problem)), GuessWarning, 3)
    # A network's output is one array of floats, so its class 2 is written as 2.0.
    floats = {name: _whole(name) for name in names.values() if not name.isdigit()}
    if all(floats.values()) and not any(name in known for name in floats):
        names = {cell: floats.get(name, name) for cell, name in names.items()}
    spelling = {folded(name): name for name in names.values()}
    by_cell = {cell: spelling[folded(name)] for cell, name in names.items()}
    return [by_cell[cell] for cell in cells]


def _whole(name: str) -> str:
    value = float(name.replace(",", ".")) if _NUMBER.fullmatch(name) else 0.5
    return str(int(value)) if value.is_integer() else ""
