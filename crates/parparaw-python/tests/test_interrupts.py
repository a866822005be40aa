"""The GIL, Ctrl-C and the interpreter's exit. Each program has a process of its own, which must not hang."""

import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

PRELUDE = """
import os, signal, sys, threading, time
import parparaw

signal.signal(signal.SIGINT, signal.default_int_handler)
ROWS = b"1,%s\\n" % (b"x" * 97) * 10_000
TYPES = {"k": int, "v": str}

def feed(path, megabytes, then=lambda: None):
    '''Writes to a new named pipe from another thread, and keeps it open.'''
    def write():
        pipe = os.open(path, os.O_WRONLY)
        try:
            os.write(pipe, b"k,v\\n" + ROWS * megabytes)
        except BrokenPipeError:
            return
        then()
    os.mkfifo(path)
    threading.Thread(target=write, daemon=True).start()
    return path

def ctrl_c():
    time.sleep(0.3)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
"""


def run(program: str, folder: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(program)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


def succeeds(program: str, folder: Path) -> str:
    ended = run(program, folder)
    assert (ended.returncode, ended.stderr) == (0, "")
    return ended.stdout.strip()


def test_other_threads_run_during_a_read(tmp_path: Path) -> None:
    # The read can end only if the other thread gets the GIL.
    program = """
        os.mkfifo("pipe")
        def write():
            with open("pipe", "wb") as pipe:
                pipe.writelines([b"k,v\\n", ROWS, ROWS])
        threading.Thread(target=write).start()
        print(parparaw.read_csv("pipe").num_rows)
    """
    assert succeeds(program, tmp_path) == "20000"


@pytest.mark.parametrize(
    "statement",
    [
        "parparaw.read_csv(feed('pipe', 0, ctrl_c))",
        "parparaw.read_csv(feed('pipe', 3, ctrl_c))",
        "with open(feed('pipe', 0, ctrl_c), 'rb') as file: parparaw.read_csv(file)",
        "with open(feed('pipe', 3, ctrl_c), 'rb') as file: parparaw.read_csv(file)",
        "with open(feed('pipe', 3, ctrl_c), 'rb') as file: list(parparaw.open_csv(file, type=TYPES, encoding='utf-8'))",
        "import pyarrow; pyarrow.table(parparaw.open_csv(feed('pipe', 3, ctrl_c), type=TYPES, encoding='utf-8'))",
    ],
)
def test_ctrl_c_ends_a_read_that_waits_for_input(statement: str, tmp_path: Path) -> None:
    program = f"""
        try:
            {statement}
        finally:
            time.sleep(0)
    """
    ended = run(program, tmp_path)
    assert ended.returncode == -signal.SIGINT, ended.stderr
    assert ended.stderr.endswith("KeyboardInterrupt\n")


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_ctrl_c_stops_the_threads_that_parse(tmp_path: Path) -> None:
    # A hundred gigabytes of input, so the threads end only if they are told to.
    program = """
        threading.Thread(target=ctrl_c).start()
        try:
            parparaw.open_csv([b"k,v\\n" + ROWS * 100] * 1000)
        except KeyboardInterrupt:
            while len(os.listdir("/proc/self/task")) > 1:
                time.sleep(0.01)
            print("stopped")
    """
    assert succeeds(program, tmp_path) == "stopped"


@pytest.mark.parametrize("ending", ["del reader; file.close()", "reader.close(); file.close()", "pass"])
def test_a_reader_that_wants_more_of_a_file_object_can_be_left(ending: str, tmp_path: Path) -> None:
    program = f"""
        with open("in.csv", "wb") as file:
            file.write(b"k,v\\n" + ROWS * 40)
        file = open("in.csv", "rb")
        reader = parparaw.open_csv(file, type=TYPES, encoding="utf-8", threads=2)
        print(next(reader).num_rows > 0 and file.tell() < 40_000_000)
        {ending}
    """
    assert succeeds(program, tmp_path) == "True"


@pytest.mark.parametrize("source", ["feed('pipe', 1, fed.set)", "open(feed('pipe', 1, fed.set), 'rb', 0)"])
def test_the_interpreter_exits_while_a_daemon_thread_reads(source: str, tmp_path: Path) -> None:
    program = f"""
        fed = threading.Event()
        threading.Thread(target=parparaw.read_csv, args=[{source}], daemon=True).start()
        print(fed.wait())
    """
    assert succeeds(program, tmp_path) == "True"
