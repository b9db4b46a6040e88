"""Files are written whole or not at all, and names in them stay text."""

import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from slalom_core import InputError
from slalom_core.files import write_csv, write_file, write_json

KILLED_WHILE_WRITING = """
import os, signal, sys
from slalom_core.files import write_csv

def rows():
    yield from ([n, n] for n in range(10_000))
    os.kill(os.getpid(), signal.SIGKILL)

write_csv(sys.argv[1], ["x", "y"], rows())
"""


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.csv").write_text("whole")
    return tmp_path / "old.csv"


def test_ctrl_c_leaves_the_old_file_and_nothing_else(old):
    def rows():
        yield [1, 2]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_csv(old, ["x", "y"], rows())
    assert [path.read_text() for path in old.parent.iterdir()] == ["whole"]


def test_a_killed_writer_leaves_the_old_file(old):
    writer = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, old])
    assert (writer.returncode, old.read_text()) == (-signal.SIGKILL, "whole")


def test_keeps_a_link_and_the_files_mode(old):
    old.chmod(0o640)
    (link := old.with_name("link")).symlink_to(old)
    write_file(link, "new")
    assert (link.is_symlink(), old.read_text(), old.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_replaces_only_files(old):
    os.mkfifo(pipe := old.with_name("pipe"))
    for path in (old.parent, pipe, old / "inside"):
        with pytest.raises(InputError, match="cannot be written"):
            write_file(path, "new")
    assert pipe.is_fifo()


def test_names_stay_text_in_csv(old):
    write_csv(old, ["=name"], [["=1+1", "@a", " -b", "-1.5", -2, 'a,"b"\rc', "한"]])
    with old.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=name"], ["'=1+1", "'@a", "' -b", "-1.5", "-2", 'a,"b"\nc', "한"]]


def test_json_holds_arrays_and_no_nan(old):
    write_json(old, {"values": np.array([1.5, np.nan])})
    assert json.loads(old.read_text()) == {"values": [1.5, None]}
