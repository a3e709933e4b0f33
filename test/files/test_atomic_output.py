import os
import stat

import pytest

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import atomic_output


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_the_output_appears_only_at_the_end_and_keeps_the_old_permissions(tmp_path):
    out = tmp_path / "out.csv"
    out.write_text("old")
    out.chmod(0o640)
    with atomic_output(out) as temporary:
        temporary.write_text("new")
        assert out.read_text() == "old"
    assert contents(tmp_path) == {"out.csv": "new"}
    assert stat.S_IMODE(out.stat().st_mode) == 0o640


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failure_leaves_the_old_output_and_nothing_else(tmp_path, error):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(error), atomic_output(tmp_path / "out.csv") as temporary:
        temporary.write_text("half")
        raise error
    assert os.listdir(tmp_path) == ["out.csv"] and contents(tmp_path) == {"out.csv": "old"}


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(tmp_path, link):
    (tmp_path / "in.csv").write_text("input")
    link(tmp_path / "in.csv", tmp_path / "out.csv")
    with pytest.raises(InputError, match="is the input"):
        atomic_output(tmp_path / "out.csv", [None, tmp_path / "in.csv"]).__enter__()


def test_an_input_folder_takes_new_files_but_keeps_its_own(tmp_path):
    (tmp_path / "bag.mcap").write_text("input")
    with atomic_output(tmp_path / "out.csv", [tmp_path]) as temporary:
        temporary.write_text("new")
    with pytest.raises(InputError, match="is part of the input"):
        atomic_output(tmp_path / "bag.mcap", [tmp_path]).__enter__()
    assert contents(tmp_path) == {"bag.mcap": "input", "out.csv": "new"}


def test_a_folder_joins_an_existing_one_unless_it_would_replace_an_input(tmp_path):
    def write(text, inputs):
        with atomic_output(tmp_path, inputs, folder=True) as temporary:
            temporary.mkdir()
            for name in "ab":
                (temporary / name).write_text(text)

    (tmp_path / "notes").write_text("mine")
    write("first", [])
    with pytest.raises(InputError, match="is the input"):
        write("second", [tmp_path / "b"])
    assert contents(tmp_path) == {"a": "first", "b": "first", "notes": "mine"}


def test_a_symbolic_link_is_written_through(tmp_path):
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    with atomic_output(tmp_path / "link.csv") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "link.csv").is_symlink() and (tmp_path / "real.csv").read_text() == "new"


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with atomic_output(tmp_path / "pipe.csv") as path:
        assert path.is_fifo()


def test_a_fault_in_another_file_is_not_blamed_on_the_output(tmp_path):
    with pytest.raises(FileNotFoundError), atomic_output(tmp_path / "out.csv"):
        (tmp_path / "missing").read_text()
