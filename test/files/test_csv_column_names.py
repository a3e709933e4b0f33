"""Columns under other names than ours."""

import warnings

import numpy as np
import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.read import read_detections, read_objects

SOLID = "time,detector,x,y,z,length,width,height,yaw,score,vx,vy"
SOLID_ROW = "0.5,car,1,2,3,4,5,6,0.7,0.8,9,10"
IMAGE = "time,detector,x,y,length,width\n0.5,car,30,50,40,60"


@pytest.fixture
def read(saved):
    """A function that returns a file's table as a dict, and its warnings."""

    def read(text, reader=read_detections):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = reader(saved(text))
        return vars(table), [str(each.message).split(": ", 1)[1] for each in caught]

    return read


@pytest.mark.parametrize(
    "header",
    [
        "timestamp,class,x,y,z,l,w,h,heading,confidence,vel_x,vel_y",
        "t,Class Name,center_x,center_y,center_z,size_x,size_y,size_z,theta (rad),Conf,v_x,v_y",
        "stamp,label,pos.x,pos.y,pos.z,length,width,height,yaw,scores,vx,vy",
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_other_names_read_as_ours(read, header, separator):
    text = f"Title\n{header}\n{SOLID_ROW}\n{header}".replace(",", separator)
    np.testing.assert_equal(read(text), read(f"{SOLID}\n{SOLID_ROW}"))


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("x1,y1,x2,y2", "10,20,50,80"),
        ("xmin,xmax,ymin,ymax", "10,50,20,80"),
        ("left,top,w,h", "10,20,40,60"),
        ("bb_left,bb_top,bb_width,bb_height", "10,20,40,60"),
        ("x1,y1,width,height", "10,20,40,60"),
        ("cx,cy,w,h", "30,50,40,60"),
        ("x_center,y_center,width,height", "30,50,40,60"),
    ],
)
def test_image_boxes_in_any_form(read, names, cells):
    np.testing.assert_equal(read(f"time,detector,{names}\n0.5,car,{cells}"), read(IMAGE))
    truth, said = read(f"time,track_id,class,{names}\n0.5,7,car,{cells}", read_objects)
    assert (truth["ids"], truth["types"], said) == (["7"], ["car"], [])
    np.testing.assert_equal(truth["columns"], {"x": [30], "y": [50], "length": [40], "width": [60]})


@pytest.mark.parametrize(
    ("names", "cells", "sizes", "words"),
    [
        ("x,y,w,h", "30,50,40,60", [40, 60, np.nan], "top left corner"),
        ("x,y,width,height", "30,50,40,60", [np.nan, 40, 60], "no length"),
        ("x,y,z,w,h", "30,50,1,40,60", [np.nan, 40, 60], "no length"),
        ("x1,y1,x2,y2,width,height", "10,20,50,80,640,480", [40, 60, np.nan], "'width', 'height'"),
    ],
)
def test_an_ambiguous_box_is_warned_of(read, names, cells, sizes, words):
    table, said = read(f"time,detector,{names}\n0,car,{cells}")
    np.testing.assert_equal((table["positions"][0, :2], table["sizes"][0]), ([30, 50], sizes))
    assert words in said[0]


@pytest.mark.parametrize(
    ("names", "cells", "words"),
    [
        ("class,label,t,cx,x1,y1,x2,y2", "a,b,7,7,7,7,7,7", "not used: 'class', 'label', 't'"),
        ("conf,confidence", "0.1,0.2", "conf and confidence could each be score"),
        ("confidence", "high", "'high' is not a number, so the column is not used"),
        ("confidence", '"very\nhigh"', "is not a number"),
        ("heading (deg)", "3", "heading is in deg"),
        ("heading", "270", "seems to be in degrees"),
        ("index,,Unnamed: 0,note", "1,1,1,x", "not used: 'note'"),
    ],
)
def test_a_whole_file_is_not_spoilt_by_other_columns(read, names, cells, words):
    table, (said,) = read(f"time,detector,x,y,{names}\n0,car,1.234,2,{cells}")
    np.testing.assert_equal(table, read("time,detector,x,y\n0,car,1.234,2")[0])
    assert words in said


def test_our_name_wins_and_another_is_announced(read):
    table, said = read("time,detector,x,y,conf,score\n0,car,1,2,0.1,0.2")
    assert (table["scores"].tolist(), said) == ([0.2], ["columns that are not used: 'conf'"])
    table, said = read("time,detector,x,y,conf\n0,car,1,2,0.1\n1,car,1,2")
    np.testing.assert_equal((table["scores"], said), ([0.1, np.nan], ["reading conf as score"]))


def test_truth_keeps_a_column_under_its_own_name_too(read):
    table, _ = read("time,id,type,x,y,heading\n0,1,car,1,2,0.5", read_objects)
    np.testing.assert_equal(table["columns"], {"x": [1], "y": [2], "yaw": [0.5], "heading": [0.5]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,class,label,x,y", "line 1: .*class and label could each be detector"),
        ("class,x,y", "no column named time.*a column named frame"),
        ("time,class,x1,y1", "no column named x or y"),
        ("timestamp (ms),class,x,y", "column 1: timestamp is in ms"),
        ("time,class,x,y,conf\n0,car,1,2,high", "line 2, column conf: 'high' is not a number"),
        ("time,class,x1,y1,x2,y2\n0,car,100,100,20,40", "line 2, column x2: '20' is less than x1"),
    ],
)
def test_a_refusal_uses_the_files_names(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_command_names_unused_columns_once(saved, capsys):
    path = str(saved("time,id,type,x,y,colour\n0,1,car,1,2,red"))
    assert main(["evaluate", path, path]) == 0
    assert capsys.readouterr().err.count("'colour'") == 1
