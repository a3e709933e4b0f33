from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots import animation, style
from ntype_phd_ros.plots.curves import over_time
from ntype_phd_ros.tools.metrics import compare

HEADER = "time,id,type,x,y\n"


@pytest.fixture
def saved(monkeypatch):
    """The figures that were saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, path: (figures.append(f), save(f, path)))
    return figures


def frames(path):
    with Image.open(path) as gif:
        return [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]


def pixels_of_type(frame, number):
    return np.argwhere((np.abs(frame - 255 * np.array(type_colour(number))) < 2).all(axis=2))


def test_the_picture_shows_tracks_truth_count_and_ospa(ntype_phd, simulated, saved):
    ntype_phd("plot tracks.csv --truth sim/truth.csv --cutoff 50 --start 3 --out tracks.png")
    above, counts, errors = saved[0].axes
    scores = compare("tracks.csv", "sim/truth.csv")
    assert (above.get_xlabel(), errors.get_xlabel()) == ("x", "time (s)")
    assert len(above.collections[0].get_segments()) == 12
    assert sum(len(line.get_xdata()) for line in above.lines) == sum(scores.cardinality()[0][2:])
    truth, tracks = (line.get_ydata().tolist() for line in counts.lines)
    assert (truth, tracks) == ([12] * 10, scores.cardinality().tracks[2:].tolist())
    assert errors.lines[0].get_ydata() == pytest.approx(scores.ospa(cutoff=50)[2:])
    assert all(len(pixels_of_type(frames("tracks.png")[0], number)) for number in range(4))


def test_image_tracks_on_a_wall_clock(ntype_phd, saved):
    Path("a.csv").write_text(HEADER + "1700000000,1,car,5,5\n1700000000.5,1,car,9,300\n")
    ntype_phd("plot a.csv --pixels --out a.pdf")
    above, counts = saved[0].axes
    assert above.yaxis_inverted() and above.get_ylabel() == "y (px)"
    assert counts.lines[0].get_xdata().tolist() == [0, 0.5]


def write_boxes(name, scale=1.0):
    """A person who walks down the image, and a car that stands to the right."""
    rows = [(t, "$7$,person", 100, 150 + 100 * t, 40, 120) for t in range(3)]
    rows += [(t, "8,car", 500, 100, 160, 80) for t in range(3)]
    lines = (",".join(map(str, (t, who, *np.multiply(box, scale)))) for t, who, *box in rows)
    Path(name).write_text("time,id,type,x,y,length,width\n" + "\n".join(lines))


@pytest.mark.parametrize(("scale", "unit"), [(1, "px"), (1 / 640, "image = 1")])
def test_image_tracks_are_boxes_with_ids(ntype_phd, saved, scale, unit):
    write_boxes("a.csv", scale)
    assert "look like image boxes" in ntype_phd("plot a.csv --out a.png")
    axes = saved[0].axes[0]
    assert axes.get_ylabel() == f"y ({unit})"
    (left, right), (bottom, top) = np.divide([axes.get_xlim(), axes.get_ylim()], scale)
    assert -40 < left <= 0 and -40 < top <= 0 and 580 <= right < 700 and 410 <= bottom < 700
    boxes = [path.get_extents().extents / scale for path in axes.collections[-1].get_paths()]
    assert np.allclose(boxes, [(80, 290, 120, 410), (420, 60, 580, 140)])
    assert [text.get_text() for text in axes.texts] == [r"\$7\$", "8"]
    assert np.allclose([text.xy for text in axes.texts], np.multiply(boxes, scale)[:, :2])


def test_boxes_on_the_ground_are_not_taken_for_an_image(ntype_phd, saved):
    write_boxes("a.csv")
    Path("b.csv").write_text("time,id,type,x,y,length,width,yaw\n0,1,car,5,5,4,2,0.3\n")
    for options in ("a.csv --no-pixels", "a.csv --config kitti", "b.csv"):
        ntype_phd(f"plot {options} --out a.svg")
    assert [figure.axes[0].yaxis_inverted() for figure in saved] == [False] * 3


@pytest.mark.parametrize("scale", [1, 1 / 640])
def test_an_animated_box_moves_down_the_image(ntype_phd, scale):
    write_boxes("a.csv", scale)
    ntype_phd("plot a.csv --config camera --out a.gif")
    cars, people = ([pixels_of_type(f[:-45], k) for f in frames("a.gif")] for k in (0, 1))
    feet = [pixels[:, 0].max() for pixels in people]
    assert feet[0] < feet[1] < feet[2]
    assert np.array_equal(cars[0], cars[2])
    assert np.ptp(cars[0][:, 1]) == pytest.approx(1.6 * (feet[1] - feet[0]), rel=0.05)


def test_image_detections_are_boxes_too(ntype_phd):
    write_boxes("a.csv")
    Path("d.csv").write_text("time,detector,x,y,length,width\n0,truck,300,250,160,160\n")
    ntype_phd("plot a.csv --end 0 --detections d.csv --out a.gif")
    frame = frames("a.gif")[0][:-45]
    car, truck = (np.ptp(pixels_of_type(frame, k), axis=0) for k in (0, 2))
    assert truck == pytest.approx([car[1], car[1]], rel=0.05)


@pytest.fixture
def street(ntype_phd):
    """The vehicle drives north past a parked car, and a track to its left ends early."""
    boxes = "time,id,type,x,y,length,width,yaw\n"
    rows = ["0,8,car,90,0,4,2,0.1", *(f"{t},7,car,110,20,4,2,{np.pi / 2}" for t in range(3))]
    Path("a.csv").write_text(boxes + "\n".join(rows))
    seen = [f"car,{20 - 5 * t},-10,4,2,0" for t in range(3)]
    Path("t.csv").write_text(boxes + "".join(f"{t},1,{row}\n" for t, row in enumerate(seen)))
    rows = (f"{t},{row}\n" for t, row in enumerate(seen))
    Path("d.csv").write_text(boxes.replace("id,type", "detector") + "".join(rows))
    rows = (f"{t},100,{5 * t},0,0,0,{0.5**0.5},{0.5**0.5}\n" for t in range(3))
    Path("p.csv").write_text("time,x,y,z,qx,qy,qz,qw\n" + "".join(rows))
    return "plot a.csv --truth t.csv --poses p.csv"


def count_parked_boxes(axes):
    paths = [path for collection in axes.collections for path in collection.get_paths()]
    return sum(np.allclose(path.get_extents().extents, (109, 18, 111, 22)) for path in paths)


def vehicle_path(axes):
    (line,) = (line for line in axes.lines if line.get_linestyle() == "--")
    return line.get_xydata().tolist()


@pytest.mark.parametrize(("start", "ids"), [(0, ["7", "8"]), (1, ["7"])])
def test_a_drive_shows_the_vehicle_and_each_last_box_with_its_id(
    ntype_phd, street, saved, start, ids
):
    ntype_phd(f"{street} --start {start} --out a.png")
    axes = saved[0].axes[0]
    assert [text.get_text() for text in axes.texts] == ids
    assert count_parked_boxes(axes) == 2
    assert vehicle_path(axes) == [[100, 5 * t] for t in range(start, 3)]
    assert axes.get_ylim()[0] < 5 * start


@pytest.mark.parametrize("options", ["", "--config autoware --set rate=1"])
def test_an_instant_shows_track_truth_and_detection_on_each_other(
    ntype_phd, street, saved, options
):
    ntype_phd(f"{street} --detections d.csv --at 1.2 --view 105 15 30 {options} --out a.png")
    (axes,) = saved[0].axes
    assert [text.get_text() for text in axes.texts] == ["a, 1.0 s: 1 tracks for 1 objects", "7"]
    assert count_parked_boxes(axes) == 3
    assert vehicle_path(axes) == [[100, 0], [100, 5]]
    assert (axes.get_xlim(), axes.get_ylim()) == ((90, 120), (0, 30))


@pytest.mark.parametrize(("rows", "at"), [(range(40), 1.5), (range(3), 1.5), (range(40), 3.4)])
def test_an_instant_has_truth_between_the_truths_instants(ntype_phd, saved, rows, at):
    Path("a.csv").write_text(HEADER + "".join(f"{n / 10},1,car,0,0\n" for n in rows))
    real = ["0,gone,car,9,9", *(f"{t},1,car,{10 * t},{-t}" for t in (0, 2, 4))]
    Path("t.csv").write_text(HEADER + "\n".join(real))
    ntype_phd(f"plot a.csv --truth t.csv --at {at} --out a.png")
    (axes,) = saved[0].axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[10 * at, -at]]))
    assert axes.texts[0].get_text().endswith("for 1 objects")
    assert axes.get_xlim()[1] > 10 * at


@pytest.mark.parametrize(
    ("header", "options", "unit"),
    [
        (HEADER, "", ""),
        (HEADER, "--config own.yaml", ""),
        (HEADER, "--config kitti", " (m)"),
        ("time,id,type,x [m],y [m]\n", "", " (m)"),
    ],
)
def test_axes_name_metres_only_where_they_are_known(ntype_phd, saved, header, options, unit):
    Path("a.csv").write_text(header + "0,1,car,5,5\n")
    Path("own.yaml").write_text("/**: {ros__parameters: {types: [car]}}")
    ntype_phd(f"plot a.csv --truth a.csv {options} --out a.png")
    above, _, errors = saved[0].axes
    assert (above.get_xlabel(), errors.get_ylabel()) == (f"x{unit}", f"OSPA{unit}")


def test_files_that_count_in_frames_take_the_rate(ntype_phd, saved):
    Path("a.txt").write_text("".join(f"{n},1,10,90,40,60,1,-1,-1,-1\n" for n in (1, 2, 3)))
    ntype_phd("plot a.txt --rate 4 --out a.png")
    assert saved[0].axes[1].lines[0].get_xdata().tolist() == [0, 0.25, 0.5]


def test_the_vehicle_moves_through_an_animation(ntype_phd, street):
    ntype_phd(f"{street} --view 100 5 12 --out a.gif")
    inside = [frame[100:-150, 200:-200] for frame in frames("a.gif")]
    tops = [np.argwhere(frame.max(axis=2) < 30)[:, 0].min() for frame in inside]
    assert tops[0] > tops[1] > tops[2]


def test_a_curve_falls_to_zero_where_nothing_was_there():
    curve = over_time(np.array([0.0, 1, 2, 7, 8]), [3, 3, 3, 5, 5])
    assert curve.x.tolist() == [0, 1, 2, 3, 6, 7, 8]
    assert curve.y.tolist() == [3, 3, 3, 0, 0, 5, 5]


def test_names_stay_plain_text(ntype_phd, monkeypatch):
    names = ["$x^2$", r"$\nonsense{$", "_hidden", r"a\$b", "<b>&"]
    rows = "".join(f"0,$\\id{k}$,{name},{k},0\n" for k, name in enumerate(names))
    Path("$a_$.csv").write_text(HEADER + rows)
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    monkeypatch.setitem(style._STYLE, "svg.fonttype", "none")  # keeps the text readable here
    ntype_phd("plot $a_$.csv --out a.svg")
    assert {*names, "$a_$"} <= set(ElementTree.parse("a.svg").getroot().itertext())
    ntype_phd("plot $a_$.csv --out a.gif")


def test_the_animation_moves_and_keeps_empty_instants(ntype_phd):
    Path("a.csv").write_text(HEADER + "".join(f"{t},1,car,{t},0\n" for t in (0, 1, 2, 4)))
    ntype_phd("plot a.csv --out a.gif")
    drawn = [pixels_of_type(frame[:-45], 0) for frame in frames("a.gif")]  # without the legend
    fronts = [pixels[:, 1].max() for pixels in drawn]
    assert len(fronts) == 5
    assert fronts[0] < fronts[1] < fronts[2] < fronts[4]
    assert len(drawn[3]) < len(drawn[2])


def test_a_long_drive_is_thinned_and_followed(ntype_phd, monkeypatch):
    rows = (f"{t},{k},car,{10 * t + 30 * k},0\n" for t in range(100) for k in range(2))
    Path("a.csv").write_text(HEADER + "".join(rows))
    monkeypatch.setattr(animation, "MAX_FRAMES", 8)
    ntype_phd("plot a.csv --out a.gif")
    drawn = frames("a.gif")
    fronts = [pixels_of_type(frame[:-45], 0)[:, 1].max() for frame in drawn[2:]]
    assert len(drawn) == 8
    assert np.ptp(fronts) < drawn[0].shape[1] / 4


def test_detections_from_a_bag_look_like_those_from_the_csv(ntype_phd, simulated_bag):
    tracks = Path("tracks.csv")  # A bag is known to be in metres, and a CSV must say so.
    tracks.write_text(tracks.read_text().replace(",x,", ",x (m),", 1))
    line = "plot tracks.csv --start 11 --out"
    ntype_phd(line, "none.gif")
    ntype_phd(line, "csv.gif", "--detections=sim/detections.csv")
    ntype_phd(line, "bag.gif", "--detections=sim.mcap", "--config=quad")
    assert np.array_equal(frames("bag.gif"), frames("csv.gif"))
    inked = [len(pixels_of_type(frames(name)[0], 1)) for name in ("none.gif", "csv.gif")]
    assert inked[0] < inked[1]
    assert "give the --config" in ntype_phd(line, "no.gif", "--detections=sim.mcap", status=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out a.mp4", "must end in .png"),
        ("--out a.png --detections a.csv", "only in an animation"),
        ("--out a.png --at 5", "near --at 5: the rows run from 0 to 0 s"),
        ("--out a.png --at nan", "--at is nan"),
        ("--out a.gif --at 0", "--at draws one instant"),
        ("--out a.png --view 0 0 0", "--view is 0 0 0"),
        ("--out a.png --start 5", "no rows from --start 5"),
        ("--out a.png --truth a.csv --columns vx", "no column 'vx'"),
        ("--out a.gif --truth missing.csv", "missing.csv"),
    ],
)
def test_a_refusal_leaves_nothing(ntype_phd, tmp_path, options, message):
    Path("a.csv").write_text(HEADER + "0,1,car,0,0\n")
    assert message in ntype_phd(f"plot a.csv {options}", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
