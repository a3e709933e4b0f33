import random
import re

import numpy as np
import pytest

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.read import read_detections, read_objects, read_poses
from ntype_phd_ros.formats.text import GuessWarning

CLEAN = {
    read_detections: "time,detector,x,y,z,score\n"
    "0.1,vélo,1234.5,-2.125,0.5,0.9\n0.2,car,1.125,4.0,,-1.5\n0.3,car,7,8.25,0.75,3\n",
    read_objects: "time,id,type,x,y,vx\n"
    "0.1,7,vélo,1234.5,-2.125,0.5\n0.2,8,car,1.125,4.0,\n0.3,8,car,7,8.25,0.75\n",
    read_poses: "time,x,y,z,qx,qy,qz,qw\n"
    "0.1,1234.5,-2.125,0,0,0,0,1\n0.2,1.125,4.0,0,0,0,0.6,0.8\n0.3,7,8.25,0,0,0,1,0\n",
}


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def each_cell(change):
    return each_line(lambda line: ",".join(map(change, line.split(","))))


def header(change):
    return lambda text: change(text.split("\n")[0]) + "\n" + text.split("\n", 1)[1]


def german(text):
    return text.replace(",", ";").replace(".", ",")


def shuffled(text):
    first, *rows = text.splitlines()
    random.Random(1).shuffle(rows)
    return "\n".join([first, *rows])


def with_index(text):
    return "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(text.splitlines()))


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Excel's Unicode text": lambda text: german(text).replace(";", "\t").encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CRLF converted twice": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "aligned with spaces": each_line(
        lambda line: "".join(f"{cell or 'nan':>10}" for cell in line.split(","))
    ),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": german,
    "quoted decimal commas": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "thousands with commas": lambda text: text.replace("1234.5", '"1,234.5"'),
    "thousands with points": lambda text: german(text).replace("1234,5", "1.234,5"),
    "thousands with spaces": lambda text: german(text).replace("1234,5", "1\u202f234,5"),
    "sep line": lambda text: "sep=;\n" + german(text),
    "sep line with an odd separator": lambda text: "sep=~\n" + text.replace(",", "~"),
    "quotes": each_cell(lambda cell: f'"{cell}"'),
    "spaces": each_cell(lambda cell: f" {cell} "),
    "spaces around quotes": each_cell(lambda cell: f' "{cell}" '),
    "capitals in the header": header(str.upper),
    "units in the header": header(lambda line: line.replace("time", "Time (s)")),
    "NumPy's header": header(lambda line: "# " + line),
    "reordered": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "notes": each_line(lambda line: line + (",note" if "time" in line else ',"a, b\nc"')),
    "notes left off": header(lambda line: line + ",note"),
    "index": with_index,
    "trailing separators": each_line(lambda line: line + ",,"),
    "empty rows": each_line(lambda line: f"\n{line}\n,,,\n  "),
    "title": lambda text: 'Run 3, "north gate\ntime: 12:00\n\n' + text,
    "title that names the columns": header(lambda line: f"{line.replace(',', ' ')}\n{line}"),
    "comments": lambda text: text.replace("\n0.2", "\n# a pause, here\n#0.1,x,1,2,3,4\n0.2"),
    "joined files": lambda text: text.replace("\n0.2", "\n\ufeff" + text.split()[0] + "\n0.2"),
    "shuffled": shuffled,
    "exponents": lambda text: text.replace("1234.5", "1.2345E+03").replace("0.1,", "1e-1,"),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "numbers kept as text": lambda text: text.replace("0.2,", "'0.2,").replace("4.0", '="4.0"'),
    "words for absent": lambda text: text.replace(",,", ",N/A,").replace(",\n", ",null\n"),
}


def test_detections_have_their_values(saved):
    table = read_detections(saved(CLEAN[read_detections]))
    assert table.times_ns.tolist() == [100_000_000, 200_000_000, 300_000_000]
    assert table.detectors == ["vélo", "car", "car"]
    expected = [[1234.5, -2.125, 0.5], [1.125, 4, np.nan], [7, 8.25, 0.75]]
    np.testing.assert_equal(table.positions, expected)
    assert table.scores.tolist() == [0.9, -1.5, 3]
    assert np.isnan(table.sizes).all() and np.isnan(table.yaws).all()


def test_objects_and_poses_have_their_values(saved):
    objects = read_objects(saved(CLEAN[read_objects]))
    assert (objects.ids, objects.types) == (["7", "8", "8"], ["vélo", "car", "car"])
    np.testing.assert_equal(objects.columns["vx"], [0.5, np.nan, 0.75])
    poses = read_poses(saved(CLEAN[read_poses]))
    assert poses.translations[1].tolist() == [1.125, 4, 0]
    assert poses.rotations[1].tolist() == [0, 0, 0.6, 0.8]


@pytest.mark.filterwarnings("ignore:.*not used")
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(saved, way):
    for read, text in CLEAN.items():
        clean, other = (vars(read(saved(content))) for content in (text, SAVED_AS[way](text)))
        other.get("columns", {}).pop("note", None)
        np.testing.assert_equal(other, clean)


def test_names_are_one_whatever_their_case_or_accents(saved):
    text = "time,detector,x,y\n0,Vélo,1,1\n0,vélo,2,2\n0,VE\u0301LO,3,3\n0,vélo,4,4\n"
    assert read_detections(saved(text)).detectors == ["vélo"] * 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "page"), [("vélo", "cp1252"), ("пешеход", "cp1251"), ("自転車", "cp932")]
)
def test_the_config_tells_the_code_page(saved, name, page):
    path = saved(f"time,detector,x,y\n0,{name},1,2\n".encode(page))
    assert read_detections(path, ["car", name]).detectors == [name]


def test_a_guessed_code_page_is_warned_of(saved):
    with pytest.warns(GuessWarning, match="line 2, column type: 'vélo' may be misread"):
        assert read_objects(saved(CLEAN[read_objects].encode("cp1252"))).types[0] == "vélo"


@pytest.mark.parametrize(
    ("cell", "nanoseconds"),
    [
        ("1700000000.123456789", 1_700_000_000_123_456_789),
        ('"1700000000,123456789"', 1_700_000_000_123_456_789),
        ("1.700000000123456789e9", 1_700_000_000_123_456_789),
        ("0.30000000000000004", 300_000_000),
        ("-0.5", -500_000_000),
        ("2023-11-14T22:13:20.123456789Z", 1_700_000_000_123_456_789),
        ("2023-11-14 23:13:20.5+01:00", 1_700_000_000_500_000_000),
        ("2023-11-14T16:43:20-0530", 1_700_000_000_000_000_000),
        ('"2023-11-14 22:13:20,25"', 1_700_000_000_250_000_000),
        ("20231114T221320Z", 1_700_000_000_000_000_000),
        ("2023-11-14", 1_699_920_000_000_000_000),
    ],
)
def test_times_keep_their_nanoseconds(saved, cell, nanoseconds):
    assert read_detections(saved(f"time,detector,x,y\n{cell},a,1,2")).times_ns[0] == nanoseconds


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("time,detector,x,y\n0,a,1.234,5", 1.234),
        ("time;detector;x;y\n0;a;1,234;5", 1.234),
        ("time;detector;x;y\n0.5;a;1.234;5", 1.234),
        ("time;detector;x;y\n0;a;1.234;5.678,9", 1234),
        ("time;detector;x;y\n0.5;a;1,234;5\n1.5;a;0,5;5", 1.234),
        ('time,detector,x,y\n0,a,"1,234","5,678.9"', 1234),
        ("time\tdetector\tx\ty\n0,5\ta\t1,234\t5", 1.234),
    ],
)
def test_other_cells_settle_what_a_mark_means(saved, text, x):
    assert read_detections(saved(text)).positions[0, 0] == x


HEAD = "time,detector,x,y\n"
POSE_HEAD = "time,x,y,z,qx,qy,qz,qw\n"
REFUSED = {
    read_detections: [
        (HEAD + '0.5,a,"1,234",2', "line 2, column x: '1,234' is ambiguous"),
        ("time;detector;x;y\n0;a;1,5;1.234", "line 2, column y: '1.234' is ambiguous"),
        ("time;detector;x;y\n0;a;1.234;5", "line 2, column x: '1.234' is ambiguous"),
        ("time;detector;x;y\n0.5;a;10.271.608;5", "line 2, column x: .* spreadsheet may have"),
        (HEAD + "0,a,1,5,2,5", "line 2, column 5: the row has 6 cells.*decimal comma"),
        (HEAD + "0,a,1,2\n\n1,a,1", "line 4, column y: the row ends after 3"),
        (HEAD + "0,a,1,2 m", "line 2, column y: '2 m' is not a number"),
        (HEAD + "0,a,1_0,2", "line 2, column x: '1_0' is not a number"),
        (HEAD + "0,,1,2", "line 2, column detector: an empty cell"),
        (HEAD + ",a,1,2", "line 2, column time: an empty cell"),
        (HEAD + "#DIV/0!,a,1,2", "line 2, column time: '#DIV/0!'"),
        (HEAD + "01/02/2024 10:00,a,1,2", "line 2, column time: .* day and month"),
        (HEAD + "2024-02-30T10:00,a,1,2", "line 2, column time: .* not a date"),
        (HEAD + "13:20.5,a,1,2", "line 2, column time: .* neither seconds nor"),
        (HEAD + "1700000000123,a,1,2", "line 2, column time: .* milliseconds"),
        (HEAD + "1.7E+09,a,1,2\n1.7E+09,a,2,2", "line 2, column time: .* rounded by a spread"),
        (HEAD + "2024-02-01T10:00Z,a,1,2\n2024-02-01T10:01,a,1,2", "line 3.* no time zone"),
        (HEAD + '0,"a,1,2\n1,a,1,2\n', "line 2: a quote is never closed"),
        (HEAD + '0,"a,1,2\n1,a",1,2\n', "line 2, column detector: a quote is not closed"),
        ('time,detector,x,y,note\n0,a,1,2,"5\n1,a,1,2,\n', "line 2: a quote is never closed"),
        (HEAD + "0,a,1,2\n\0\0\0", "line 3: a zero byte"),
        ("time,detector,x,y,X\n", "line 1, column 5: x is also column 3"),
        ("time,detector,x,y,yaw (deg)\n", "line 1, column 5: yaw is in deg, but must be in rad"),
        ("Title\ntime,colour,x,y\n", "line 2: no column named detector"),
        ("", "is empty"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        ((HEAD + "0,a,1,2").encode("utf-16")[:-1], "line 2: not valid UTF-16"),
    ],
    read_objects: [
        ("time,id,type,x,y\n0,1,car,nan,2", "line 2, column x: 'nan' must be a number"),
        ("time,id,type,x,y\n0,,car,1,2", "line 2, column id: an empty cell"),
        ("time,id,type,x,y,vx\n0,1,car,1,2,fast", "line 2, column vx: 'fast' is not a number"),
    ],
    read_poses: [
        (POSE_HEAD, "has no poses"),
        (POSE_HEAD + "0,0,0,0,0,0,0,0", "line 2, column qw: .* length 0"),
        (POSE_HEAD + "0,0,,0,0,0,0,1", "line 2, column y: an empty cell"),
        (POSE_HEAD + "0,0,0,0,0,0,0,1\n0,1,0,0,0,0,0,1", "line 3.* another pose on line 2"),
    ],
}


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [(read, *case) for read, cases in REFUSED.items() for case in cases],
)
def test_a_refusal_names_the_file_the_place_and_the_cause(saved, read, content, message):
    path = saved(content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{message}"):
        read(path)


def test_bad_positions_are_left_for_the_tracker_to_count(saved):
    table = read_detections(saved(HEAD + "0,a,nan,1\n0,a,,\n0,a,1e30,-inf\n"))
    np.testing.assert_equal(table.positions[:, :2], [[np.nan, 1], [np.nan] * 2, [1e30, -np.inf]])


def test_a_name_that_starts_with_a_hash_is_no_comment(saved):
    assert read_detections(saved("detector,time,x,y\n#1,0,1,2\n")).detectors == ["#1"]


def test_objects_keep_extra_numbers_and_skip_rows_that_only_mark_a_time(saved):
    path = saved("time,id,type,x,y,p_Car,colour\n0,,,,,,\n1,5,Car,1,2,0.5,red\n")
    with pytest.warns(GuessWarning, match="not used, .*: 'colour'$"):
        table = read_objects(path)
    assert table.ids == ["5"]
    np.testing.assert_equal(table.columns, {"x": [1], "y": [2], "p_Car": [0.5]})


def test_a_repeated_pose_counts_once(saved):
    assert len(read_poses(saved(POSE_HEAD + "0,0,0,0,0,0,0,1\n" * 2))) == 1


def test_lines_are_counted_in_a_long_file(saved):
    with pytest.raises(InputError, match="line 25002, column x"):
        read_detections(saved(HEAD + "0,a,1,2\n" * 25_000 + "0,a,?,2\n"))
