"""Sources, notes, errors and the life of a reader."""

import gzip
import io
import os
import pickle
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest

import parparaw

CSV = b"k,v\n1,a\n2,b\n"
TABLE = {"k": [1, 2], "v": ["a", "b"]}
LONG = b"k,v\n" + b"".join(b"%d,%s\n" % (number, b"x" * 200) for number in range(30_000))


def columns(data: object) -> Any:
    return pa.table(data).to_pydict()


class Trickle:
    """Gives three bytes at a time, and remembers who asked."""

    def __init__(self, data: bytes) -> None:
        self.data = io.BytesIO(data)
        self.threads: set[int] = set()

    def read(self, size: int) -> bytes:
        self.threads.add(threading.get_ident())
        return self.data.read(min(size, 3))


class Failing(io.BytesIO):
    """Raises in place of ending."""

    def __init__(self, data: bytes, failure: BaseException) -> None:
        super().__init__(data)
        self.failure = failure

    def read(self, size: int | None = -1) -> bytes:
        if data := super().read(size):
            return data
        raise self.failure


@pytest.mark.parametrize("read", [parparaw.read_csv, parparaw.open_csv])
def test_each_kind_of_source(read: Any, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    path = tmp_path / os.fsdecode(b"not utf-8 \xff.csv")
    path.write_bytes(CSV)
    monkeypatch.setenv("HOME", str(tmp_path))
    with open(path, "rb") as file, gzip.open(io.BytesIO(gzip.compress(CSV))) as unzipped:
        paths = [path, str(path), f"~/{path.name}", [path], tmp_path.glob("*.csv")]
        for source in [*paths, CSV, bytearray(CSV), memoryview(CSV), file, unzipped, Trickle(CSV)]:
            assert columns(read(source)) == TABLE, source
        assert not file.closed


def test_several_sources_are_matched_by_name() -> None:
    with pytest.warns(parparaw.Note, match="`[vw]` is missing from"):
        table = parparaw.read_csv([CSV, io.BytesIO(b"w,k\nc,2.5\n")])
    assert columns(table) == {"k": [1, 2, 2.5], "v": ["a", "b", None], "w": [None, None, "c"]}


def test_a_file_object_is_read_from_its_position_by_the_calling_thread() -> None:
    file = Trickle(b"\0\0\0" + CSV)
    file.read(3)
    assert columns(parparaw.read_csv(file)) == TABLE
    assert file.threads == {threading.get_ident()}


def test_a_late_value_widens_a_column_of_a_file_object() -> None:
    table = pa.table(parparaw.read_csv(io.BytesIO(LONG + b"0.5,y\n")))
    assert table["k"].to_pylist() == [*range(30_000), 0.5]


@pytest.mark.parametrize("source", [3, None, [[CSV]], io.StringIO("a\n1\n")])
def test_what_is_no_source_is_a_type_error(source: Any) -> None:
    with pytest.raises(TypeError, match="binary"):
        parparaw.read_csv(source)


@pytest.mark.parametrize("read", [parparaw.read_csv, parparaw.open_csv])
@pytest.mark.parametrize(
    "data", [b"", LONG, gzip.compress(LONG[:500_000])[:-20]], ids=["at once", "late", "in gzip"]
)
@pytest.mark.parametrize("failure", [LookupError("mine"), InterruptedError(), SystemExit(3)], ids=repr)
def test_a_file_objects_exception_comes_back_as_it_is(read: Any, data: bytes, failure: BaseException) -> None:
    with pytest.raises(type(failure)) as raised:
        list(read(Failing(data, failure), quiet=True))
    assert raised.value is failure


@pytest.mark.parametrize(
    ("returned", "expected"),
    [(None, TypeError), ("a", TypeError), (b"a" * 5_000_000, OSError)],
    ids=["None", "text", "too much"],
)
def test_a_file_object_that_breaks_the_protocol(returned: Any, expected: type[Exception]) -> None:
    class Broken:
        def read(self, size: int) -> Any:
            return returned

    with pytest.raises(expected):
        parparaw.read_csv(Broken())


def test_notes_become_warnings_at_the_callers_line() -> None:
    with pytest.warns(parparaw.Note, match="--delimiter") as caught:
        table = parparaw.read_csv(b"a;b\n1;2\n")
    assert [(str(warning.message), warning.filename) for warning in caught] == [(table.notes[0], __file__)]
    assert parparaw.read_csv(b"a;b\n1;2\n", quiet=True).notes == table.notes


def test_a_reader_tells_each_note_once_and_its_losses_at_the_end() -> None:
    with pytest.warns(parparaw.Note, match="--delimiter"):
        reader = parparaw.open_csv(b"a;b\n1;2\n3;4\n5;6;7\n8;9\n", on_error="skip")
    with pytest.warns(parparaw.Note, match="skipped 1 bad record") as caught:
        assert columns(reader) == {"a": [1, 3, 8], "b": [2, 4, 9]}
    assert len(caught) == 1
    assert (len(reader.notes), reader.stats["records"], reader.stats["skipped"]) == (2, 3, 1)


def test_an_error_has_its_place_and_notes_also_after_pickling(tmp_path: Path) -> None:
    (tmp_path / "in.csv").write_bytes(b'k;v\n1;"a\nb"\nx;c\n')
    with pytest.raises(parparaw.DataError, match="line 4, column `k`") as raised:
        parparaw.read_csv(tmp_path / "in.csv", type={"k": "int8"})
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (type(error), str(error)) == (parparaw.DataError, str(raised.value))
        assert (error.file, error.line, error.column) == (str(tmp_path / "in.csv"), 4, "k")
        assert "--delimiter" in error.__notes__[0]


def test_a_failure_to_read_is_the_usual_os_error(tmp_path: Path) -> None:
    with pytest.raises(FileNotFoundError, match="missing.csv") as raised:
        parparaw.read_csv(tmp_path / "missing.csv")
    assert pickle.loads(pickle.dumps(raised.value)).line is None
    with pytest.raises(IsADirectoryError):
        parparaw.open_csv(tmp_path)


def test_what_a_table_tells() -> None:
    table = parparaw.read_csv(CSV)
    assert (len(table), table.num_rows, table.column_names, table.notes) == (2, 2, ["k", "v"], [])
    assert (table.stats["engine"], table.stats["records"]) == ("cpu", 2)


def test_a_closed_reader_lets_go_of_its_file_and_does_not_pass_for_finished() -> None:
    file = io.BytesIO(LONG)
    alive = weakref.ref(file)
    with parparaw.open_csv(file) as reader:
        del file
        assert 0 < next(reader).num_rows < 30_000
    assert alive() is None
    with pytest.raises(ValueError, match="closed"):
        next(reader)


def test_threads_can_share_a_reader() -> None:
    reader = parparaw.open_csv(LONG)
    with ThreadPoolExecutor(3) as pool:
        shares = pool.map(lambda _: [k for batch in reader for k in columns(batch)["k"]], range(3))
    assert sorted(k for share in shares for k in share) == list(range(30_000))
