import struct
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.lens import undistorted, unfolded
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.pipeline.detections import CameraInfo, Transform
from ntype_phd_ros.seeing import long_table
from ntype_phd_ros.seeing.overlay import colour_of
from ntype_phd_ros.seeing.projection import lines_in_image, pixels_of
from support.bag_formats import write_rosbag2
from support.films import GREY, SIZE, image_message, plain, read_video, write_video

BOXES = "time,id,type,x,y,length,width\n"
SOLIDS = "time,id,type,x,y,z,length,width,height,yaw\n"
EPOCH = 1_700_000_000
K = (200, 0, 160, 0, 200, 120, 0, 0, 1)
# The cube of 2 m, whose near face is 10 m ahead of the camera and from 1 to 3 m to its left.
CUBE = 160 - 200 * 3 / 10, 160 - 200 * 1 / 12, 120 + 200 * 1 / 10


def write_walker(start=0, scale=(1, 1), times=range(6)):
    """A box of 40 by 60 pixels that goes 10 to the right in each tenth of a second."""
    boxes = (np.reshape([100 + 10 * n, 120, 40, 60], (2, 2)) * scale for n in times)
    cells = (",".join(map(str, box.ravel())) for box in boxes)
    rows = (f"{start}.{n},1,a,{box}\n" for n, box in zip(times, cells, strict=True))
    Path("a.csv").write_text(BOXES + "".join(rows))


def marked(frame):
    """Return a mask of what is drawn in a colour, which leaves out the caption."""
    return np.ptp(frame, axis=-1) > 40


def sides(frame, row=120):
    columns = np.flatnonzero(marked(frame[row]))
    return (columns[0], columns[-1]) if len(columns) else None


def still(path="a.png"):
    with Image.open(path) as picture:
        return np.asarray(picture, int)


def write_images(path, topics=("/camera/image_raw",), encoding="bgr8", count=6):
    """The images are received a third of a second after their stamps."""
    stamps = [EPOCH * 10**9 + n * 10**8 for n in range(count)]
    made = [(stamp, *image_message(plain(), encoding, stamp)) for stamp in stamps]
    entries = [(t, kind, stamp + 10**9 // 3, data) for stamp, kind, data in made for t in topics]
    write_rosbag2(Path(path), entries, compression="MESSAGE")


@pytest.mark.parametrize("scale", [(1, 1), 1 / np.array(SIZE)])
def test_boxes_ids_and_trails_follow_the_video(ntype_phd, scale):
    write_video("v.avi", 8)
    write_walker(scale=scale, times=range(1, 6))
    assert "Wrote 8 frames" in ntype_phd("plot a.csv --video v.avi --out a.mp4")
    times, frames = read_video("a.mp4")
    assert times == pytest.approx(np.arange(8) / 10)
    assert [sides(frames[n]) for n in (0, 6, 7)] == [None] * 3
    for n in range(1, 6):
        assert sides(frames[n]) == pytest.approx((80 + 10 * n, 120 + 10 * n), abs=3)
    assert sides(frames[5], row=150) == pytest.approx((110, 170), abs=3)  # the trail
    assert np.abs(frames[5][76:88, 131] - colour_of("1")).mean() < 25  # the label
    assert np.abs(frames[5][20, 20] - GREY).max() <= 4


def test_a_faster_video_gets_boxes_between_the_rows_and_the_truth(ntype_phd):
    write_video("v.avi", 10, rate=20)
    write_walker()
    Path("t.csv").write_text(BOXES + "0,1,a,240,120,20,20\n1,1,a,280,120,20,20\n")
    ntype_phd("plot a.csv --video v.avi --truth t.csv --at 0.26 --out a.png")
    assert sides(still()) == pytest.approx((105, 145), abs=1)
    assert np.flatnonzero(still()[120].min(axis=1) == 255).tolist() == [240, 260]


def test_a_file_of_frame_numbers_counts_in_the_videos_frames(ntype_phd):
    write_video("v.avi", rate=7)
    Path("a.txt").write_text("".join(f"{n + 1},1,{10 * n},90,40,60,1,-1,-1,-1\n" for n in range(6)))
    ntype_phd("plot a.txt --video v.avi --start 0.5 --out a.mkv")
    assert [sides(frame)[1] for frame in read_video("a.mkv")[1]] == pytest.approx([80, 90], abs=3)


def test_tracks_on_a_wall_clock_and_a_video_of_odd_size(ntype_phd):
    write_video("v.avi", size=(321, 239))
    write_walker(EPOCH, times=range(2, 6))
    ntype_phd(f"plot a.csv --video v.avi --video-start {EPOCH} --out a.mp4")
    frames = read_video("a.mp4")[1]
    assert frames[0].shape == (240, 322, 3) and sides(frames[1]) is None
    assert sides(frames[3]) == pytest.approx((110, 150), abs=3)


def test_a_phones_video_is_turned_upright(ntype_phd):
    write_video("v.mp4")
    write_walker()
    data = bytearray(Path("v.mp4").read_bytes())
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, 0, 1 << 16, 0, -1 << 16, 0)
    Path("v.mp4").write_bytes(data)  # with a quarter turn in the track's matrix
    ntype_phd("plot a.csv --video v.mp4 --at 0 --out a.png")
    assert still().shape == (320, 240, 3)


@pytest.mark.parametrize("encoding", ["bgr8", "jpeg"])
def test_a_bags_images_go_by_their_stamps(ntype_phd, encoding):
    write_images("bag", ("/camera/image_raw", "/camera/depth/image_raw"), encoding)
    write_walker(EPOCH)
    ntype_phd("plot a.csv --video bag --start 0.1 --end 0.4 --out a.mp4")
    times, frames = read_video("a.mp4")
    assert times == pytest.approx([0, 0.1, 0.2, 0.3])
    assert [sides(frame)[0] for frame in frames] == pytest.approx([90, 100, 110, 120], abs=3)


def test_a_bad_image_is_left_out_and_time_may_go_back(ntype_phd):
    made = [image_message(plain(), "rgb8", n * 10**8) for n in (1, 2, 3, 1, 1)]
    made[2] = made[2][0], made[2][1][:100]
    write_rosbag2(Path("bag"), [("/i", k, n, data) for n, (k, data) in zip(count(1), made)])
    write_walker()
    assert "Wrote 4 frames" in ntype_phd("plot a.csv --video bag --out a.mp4")
    assert read_video("a.mp4")[0] == pytest.approx([0, 0.1, 0.2, 0.3])


def cube_in(frame):
    rows, columns = np.nonzero(marked(frame)[110:])  # below the label
    return columns.min(), columns.max(), 110 + rows.max()


def write_cube():
    """It stands to the west of the way of a vehicle that drives north, and one is behind that."""
    rows = (f"{t},1,a,98,16,0,2,2,2,0\n{t},2,a,100,-9,0,2,2,2,0\n" for t in range(3))
    Path("a.csv").write_text(SOLIDS + "".join(rows))
    poses = (f"{t},100,{5 * t},0,0,0,{0.5**0.5},{0.5**0.5}\n" for t in range(3))
    Path("p.csv").write_text("time,x,y,z,qx,qy,qz,qw\n" + "".join(poses))


@pytest.mark.parametrize(
    ("frame", "turn", "more"),
    [("optical", (-0.5, 0.5, -0.5, 0.5), "--config kitti"), ("body", (0, 0, 0, 1), "")],
)
def test_3d_tracks_go_through_a_bags_camera(ntype_phd, frame, turn, more):
    write_cube()
    with BagWriter("v.mcap") as bag:
        mounts = [("map", "odom", (50, 0, 0), (0, 0, 0, 1)), ("base", frame, (0, 0, 0), turn)]
        bag.write_transforms([Transform(0, *mount) for mount in mounts], 0, static=True)
        bag.write_camera_info("/camera/camera_info", CameraInfo(frame, SIZE, K), 0)
        bag.write_camera_info("/other/camera_info", CameraInfo("other", SIZE, K), 0)
        kind, data = image_message(plain(), "rgb8", 10**9, frame)
        bag.write("/camera/image_raw", kind, 10**9, data)
        for t in (0, 2):
            pose = Transform(t * 10**9, "odom", "base", (100, 5 * t, 0), (0, 0, 0.5**0.5, 0.5**0.5))
            bag.write_transforms([pose], t * 10**9)
    ntype_phd(f"plot a.csv --video v.mcap {more} --at 1 --out a.png")
    assert cube_in(still()) == pytest.approx(CUBE, abs=2)


@pytest.mark.parametrize(
    "calibration",
    [
        "--calib calib.txt",
        "--config street --set detector.camera_car.camera_calibration=c.yaml "
        "--set detector.camera_person.camera_calibration=c.yaml",
    ],
)
def test_3d_tracks_go_through_a_calibration_file(ntype_phd, calibration):
    write_cube()
    write_video("v.avi", 12)
    Path("calib.txt").write_text("P2: 200 0 160 0 0 200 120 0 0 0 1 0\n")
    twice = "image_width: 640\nimage_height: 480\ncamera_matrix: [400,0,320,0,400,240,0,0,1]\n"
    Path("c.yaml").write_text(twice)
    ntype_phd(f"plot a.csv --video v.avi --poses p.csv {calibration} --at 1 --out a.png")
    assert cube_in(still()) == pytest.approx(CUBE, abs=2)


@pytest.mark.parametrize(("is_fisheye", "undo"), [(False, undistorted), (True, unfolded)])
def test_a_lens_bends_as_the_tracker_unbends(is_fisheye, undo):
    terms = np.array([-0.1, 0.02, 0.003, -0.002])
    lens = {"distortion": terms, "is_fisheye": is_fisheye}
    camera = Camera(np.reshape(K, (3, 3)), SIZE, (0, 0, 0), np.eye(3), **lens)
    slopes = np.array([(0.0, 0.0), (0.7, -0.4), (-0.2, 0.5)])
    pixels = pixels_of(3 * np.column_stack([slopes, np.ones(3)]), camera)
    assert undo((pixels - (160, 120)) / 200, terms) == pytest.approx(slopes, abs=1e-4)


def test_nothing_behind_or_beside_the_camera_comes_into_the_image():
    camera = Camera(np.reshape(K, (3, 3)), SIZE, (0, 0, 0), np.eye(3), distortion=[-0.1])
    assert np.isnan(pixels_of(np.array([(0.1, 0, -1), (3.1, 0, 1)]), camera)).all()
    (passing,) = lines_in_image(np.array([[(1.0, 0, -5), (1, 0, 5)]]), camera)
    assert passing[-1] == pytest.approx((199.84, 120)) and np.nanmin(passing[:, 0]) > 199
    assert np.nanmax(passing[:, 0]) > 320


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_file_is_read_in_pieces(ntype_phd, monkeypatch, order):
    write_video("v.avi", 30, rate=1)
    rows = [f"{t},{k},a,{50 * k + 3 * t},120,40,60\n" for t in range(30) for k in (1, 2)]
    Path("a.csv").write_text(BOXES + "".join(rows[::order]))
    ntype_phd("plot a.csv --video v.avi --at 20 --out whole.png")
    monkeypatch.setattr(long_table, "PIECE_BYTES", 100)
    ntype_phd("plot a.csv --video v.avi --at 20 --out a.png")
    assert sides(still()) and np.array_equal(still(), still("whole.png"))
    Path("a.csv").write_text(BOXES + "".join(rows) + "31,1,a,x,1,1,1\n")
    assert "a.csv, line 62" in ntype_phd("plot a.csv --video v.avi --out a.mp4", status=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.csv --video none.mp4", "none.mp4 cannot be read as a video or a bag: No such file"),
        ("a.csv --video a.csv", "a.csv cannot be read as a video"),
        ("a.csv --video cut.avi", "cut.avi is cut off after 0.8 s"),
        ("a.csv --video torn.avi", "torn.avi is damaged"),
        ("a.csv --video v.avi --video-start 50", "no track would be drawn"),
        ("a.csv --video v.avi --start 1e300", "no frames from --start 1e+300"),
        ("a.csv --video v.avi --at 9", "for the one frame of --at"),
        ("a.csv --video v.avi --no-pixels", "needs the camera's calibration"),
        ("a.csv a.csv --video v.avi", "one tracks file"),
        ("a.csv --video two", "/left/image, /right/image: choose with --image-topic"),
        ("a.csv --video two --image-topic up", "/up is not in the bag. Its topics of Image"),
        ("a.csv --video two --image-topic left/image", "no track would be drawn"),
        ("a.csv --video two --image-topic left/image --no-pixels", "no CameraInfo beside"),
        ("a.csv --video odd", "no image on /camera/image_raw can be read: the encoding 'hsv'"),
    ],
)
def test_a_refusal_leaves_nothing(ntype_phd, tmp_path, words, message):
    write_walker()
    write_video("v.avi", 20, size=(32, 32), noise=True)
    parts = Path("v.avi").read_bytes().split(b"00dc")  # The first two are the header.
    Path("cut.avi").write_bytes(b"00dc".join(parts[:11]))
    Path("torn.avi").write_bytes(b"00dc".join([*parts[:11], parts[11][:10]]))
    if "two" in words:
        write_images("two", ("/left/image", "/right/image"), count=1)
    if "odd" in words:
        write_images("odd", encoding="hsv", count=1)
    before = set(tmp_path.iterdir())
    assert message in ntype_phd(f"plot {words} --out a.mp4", status=2)
    assert set(tmp_path.iterdir()) == before


def test_no_video_of_the_users_is_lost(ntype_phd):
    write_walker()
    write_video("v.mp4", 2)
    Path("a.mp4").write_bytes(own := Path("v.mp4").read_bytes())
    assert "never overwritten" in ntype_phd("plot a.csv --video v.mp4 --out v.mp4", status=2)
    for _ in range(2):
        ntype_phd("plot a.csv --video v.mp4 --out a.mp4")
    assert [kept.read_bytes() for kept in Path().glob("a.mp4.bak*")] == [own]


@pytest.mark.parametrize(("module", "package"), [("av", "av"), ("PIL", "pillow")])
def test_a_missing_extra_is_named(ntype_phd, monkeypatch, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    refusal = ntype_phd("plot a.csv --video v.avi --out a.mp4", status=2)
    assert 'pip install ".[video]"' in refusal and f"pip install {package} " in refusal
