"""The planner that Dask and Spark share gives the table and the notes of one process. Dask's threads run it."""

import gzip
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fsspec
import pyarrow as pa
import pytest

import parparaw
import parparaw.dask
from frames import to_arrow

ROWS = 30_000
PLAIN = b"k,v\n" + b"1,a\n" * ROWS
QUOTED = b"k,v\n" + b'1,"a\n""b"" c"\n' * ROWS


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def assert_same(path: Any, blocksize: int | None, **options: Any) -> Any:
    """Returns the frame."""
    expected = parparaw.read_csv(path, quiet=True, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", parparaw.Note)
        frame = parparaw.dask.read_csv(path, blocksize, **options)
        assert to_arrow(frame).equals(pa.table(expected))
    notes = [str(warning.message) for warning in caught if warning.category is parparaw.Note]
    assert sorted(note for note in notes if "as one partition" not in note) == sorted(expected.notes)
    return frame


LATE = {
    "cp1252": PLAIN + "2,déjà vu\n".encode("cp1252") + PLAIN[4:],
    "shift_jis": PLAIN + "2,これは日本語の表示です\n".encode("shift_jis") * 9,
    "gzip and cp1252": gzip.compress(PLAIN + "2,déjà vu\n".encode("cp1252")),
    "stray quote": PLAIN.replace(b",", b"\t") + b'2\t"a" b\n3\t"c\n' + b"4\td\n" * ROWS,
    "text": QUOTED + b"2.5,b\n" + QUOTED[4:] + b"n/k,b\n" + QUOTED[4:] + b"other,b\n",
    "null mark": PLAIN + b"2,\\N\n",
    "large integer, then float": PLAIN + b"9007199254740993,a\n" + PLAIN[4:] + b"0.5,a\n",
    "totals": b"item,v\n" + b"nail,1\n" * ROWS + b"Total,30000\n",
    "footer": PLAIN + b"(30000 rows)\n",
    "long quoted field": PLAIN + b'2,"' + b"7,x\n" * 40_000 + b'"\n' + PLAIN[4:] + b"x,y\n",
}


@pytest.mark.parametrize("content", LATE.values(), ids=LATE)
@pytest.mark.parametrize("blocksize", [None, 50_001])
def test_a_cause_late_in_a_file(content: bytes, blocksize: int | None, tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": content})
    assert_same(tmp_path / "a.csv", blocksize)


@pytest.mark.parametrize("blocksize", [100_000, 10_000_000])
def test_late_causes_in_several_files(blocksize: int, tmp_path: Path) -> None:
    write(tmp_path, {f"{number}.csv": content for number, content in enumerate(LATE.values())})
    assert_same(tmp_path, blocksize)


def test_a_late_encoding_is_not_forgiven_as_bad_text(tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": LATE["cp1252"]})
    assert_same(tmp_path, 50_000, type={"k": int, "v": str}, on_error="skip")


def test_bad_text_in_a_utf8_file_stays_an_error(tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": PLAIN + "2,déjà\n".encode() * 50 + b"3,\xff\n"})
    with pytest.raises(parparaw.DataError, match="not valid UTF-8") as raised:
        parparaw.dask.read_csv(tmp_path, 50_000)
    assert raised.value.line == ROWS + 52


def test_a_glob_with_an_ending_takes_hidden_files_too(tmp_path):
    write(tmp_path, {"_a.csv": b"k\n1\n", "b.csv": b"k\n2\n", "_SUCCESS": b"done", "_old/c.csv": b"k\n3\n"})
    for pattern, expected in [
        ("*.csv", [1, 2]),
        ("**/*.csv", [1, 2]),
        ("*a.csv", [1]),
        ("*", [2]),
        ("", [2]),
    ]:
        assert to_arrow(parparaw.dask.read_csv(tmp_path / pattern))["k"].to_pylist() == expected, pattern


TREE = {
    "year=2024/shop=7/a.csv": b"k,v\n1,a\n",
    "year=2024/shop=7/b.csv": b"",
    "year=2024/shop=7/_SUCCESS": b"done",
    "year=2024/shop=a%2Fb/a.csv": PLAIN,
    "year=2024-x/.hidden/a.csv": b"other\n1\n",
    "year=2025/shop=__HIVE_DEFAULT_PARTITION__/a.csv": b"v;w\nb;1,5\n",
    "year=2025/z.csv": b"k,w\n2,3\n",
}


@pytest.mark.parametrize("path", ["data", "./data/", "data/**/a.csv", "data/year=202[45]", "data/*/z.csv"])
@pytest.mark.parametrize("blocksize", [None, 70_000])
def test_folders_and_patterns(
    path: str, blocksize: int | None, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    write(tmp_path / "data", TREE)
    monkeypatch.chdir(tmp_path)
    frame = assert_same(path, blocksize, filename="file")
    assert {"year", "file"} <= set(frame.columns)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["shop", "w"]},
        {"columns": ["year"]},
        {"type": {"year": str, "w": float}, "columns": ["k", "year"]},
        {"infer_rows": 1, "type": {"w": str}},
    ],
)
def test_options_on_a_folder(options: dict[str, Any], tmp_path: Path) -> None:
    write(tmp_path, TREE)
    assert_same(tmp_path, 70_000, **options)


def test_the_first_file_settles_how_declared_numbers_are_spelt(tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": b"k;v\n1.234,5;a\n", "b.csv": b"k;v\n1.234;b\n"})
    frame = assert_same(tmp_path, None, type={"k": float})
    assert frame["k"].compute().tolist() == [1234.5, 1234]


def test_a_folder_in_a_store(tmp_path: Path) -> None:
    fsspec.filesystem("memory").pipe({f"/{tmp_path.name}/{name}": content for name, content in TREE.items()})
    write(tmp_path, TREE)
    frame = parparaw.dask.read_csv(f"memory://{tmp_path.name}", 70_000, quiet=True)
    assert to_arrow(frame).equals(pa.table(parparaw.read_csv(tmp_path, quiet=True)))


def test_a_link_that_leads_in_a_circle(tmp_path: Path) -> None:
    write(tmp_path, {"x/a.csv": b"k\n1\n"})
    (tmp_path / "x/up").symlink_to(tmp_path)
    with pytest.raises(OSError, match="leads back"):
        parparaw.dask.read_csv(tmp_path)


def test_small_files_share_a_partition(tmp_path: Path) -> None:
    write(tmp_path, {f"{k:03}.csv": f"k,v\n{k:3},a\n".encode() for k in range(300)})
    assert assert_same(tmp_path, 1000).npartitions == 3
    assert assert_same(tmp_path, 1 << 30).npartitions == 2


def test_control_characters_in_names_are_escaped(tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": PLAIN, "b\x1b[2J\n.gz": gzip.compress(PLAIN + b"short\n")})
    with pytest.warns(parparaw.Note) as caught:
        parparaw.dask.read_csv(tmp_path, 50_000, on_error="skip").compute(scheduler="synchronous")
    assert len(caught) == 3
    assert all("b\\u{1b}[2J\\n.gz: " in str(warning.message) for warning in caught)


def test_only_selected_columns_are_converted(tmp_path: Path) -> None:
    write(tmp_path, {"day=1/a.csv": PLAIN + b"x,b\n"})
    frame = parparaw.dask.read_csv(tmp_path, 50_000, type={"k": int, "v": str})
    assert frame["v"].compute().iloc[-1] == "b"
    assert frame[["day", "v"]].compute().shape == (ROWS + 1, 2)
    assert frame["day"].sum().compute() == ROWS + 1
    with pytest.raises(parparaw.DataError):
        frame["k"].compute()


def test_selecting_keeps_the_rows_and_the_types(tmp_path: Path) -> None:
    write(tmp_path, {"a.csv": b"k,a,b\n1,13/01/2024,02/01/2024\nx,14/01/2024,03/01/2024\n"})
    options: parparaw.Options = {"type": {"k": int}, "on_error": "skip", "quiet": True}
    frame = parparaw.dask.read_csv(tmp_path, **options)
    assert to_arrow(frame[["b"]]).equals(pa.table(parparaw.read_csv(tmp_path, **options)).select(["b"]))


def test_a_line_after_blocks_that_were_not_counted(datasets: Path, tmp_path: Path) -> None:
    header, records = (datasets / "reviews.csv").read_bytes().split(b"\n", 1)
    content = header + b"\n" + records * 30
    schema, line = pa.schema(parparaw.read_csv(content)), content.count(b"\n") + 1
    write(
        tmp_path,
        {"error.csv": content + b"x,b\n" + records, "note.csv": content + b"," * 12 + b"\n" + records},
    )
    with pytest.raises(parparaw.DataError) as raised:
        parparaw.dask.read_csv(tmp_path / "error.csv", 100_000, schema=schema).compute()
    assert raised.value.line == line
    with pytest.warns(parparaw.Note) as caught:
        parparaw.dask.read_csv(tmp_path / "note.csv", 100_000, schema=schema).compute(scheduler="synchronous")
    assert any(str(warning.message).endswith(f"on line {line}") for warning in caught)
