"""What a split file gives, on Dask's threads. `test_cluster.py` has the same on worker processes."""

import gzip
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pytest

import parparaw
import parparaw.dask
from frames import assert_reads_as_one_process, to_arrow
from parparaw._listing import shown

# Longer than the sample, so that what follows it is seen by workers alone.
PLAIN_ROWS = 30_000
PLAIN = b"k,v\n" + b"1,a\n" * PLAIN_ROWS


def write(folder: Path, *contents: bytes) -> list[Path]:
    paths = [folder / f"{number}.csv" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return paths


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_cut_at_every_byte(encoding: str, tmp_path: Path) -> None:
    text = 'k;größe\r\n1,5;"é\r\n2;""b"""\r\n\r\n3;\r\n'
    frame = assert_reads_as_one_process(write(tmp_path, text.encode(encoding)), 1, quiet=True)
    assert to_arrow(frame).to_pydict() == {"k": [1.5, 3], "größe": ['é\r\n2;"b"', None]}


@pytest.mark.parametrize("name", ["taxi.csv", "mixed.csv", "export.csv", "access.log"])
@pytest.mark.parametrize("blocksize", [None, "1kB"])
def test_the_samples(name: str, blocksize: str | None, datasets: Path) -> None:
    assert_reads_as_one_process([datasets / name], blocksize, quiet=True)


@pytest.mark.parametrize(
    ("last", "options"),
    [
        (b"2.5,b\n", {}),
        (b"007,b\n", {}),
        (b"300,b\n", {"narrow": True}),
        (b"2,b,extra\n", {"ragged": "pad"}),
        (b"x,b,\xff\n", {"ragged": "pad", "on_error": "skip", "encoding": "utf-8"}),
        (b"x,b,c,\xff\n2,b,3\n", {"ragged": "pad", "on_error": "skip", "encoding": "utf-8"}),
        (b"x,b\n", {"type": {"k": int}, "on_error": "null"}),
        (b",b\n", {"columns": ["k"], "default": {"k": 9}}),
    ],
)
def test_the_last_record_bears_on_every_partition(
    last: bytes, options: dict[str, Any], tmp_path: Path
) -> None:
    assert_reads_as_one_process(write(tmp_path, PLAIN + last), 50_000, quiet=True, **options)


def test_partitions_have_the_same_dtypes_with_nulls_or_without(tmp_path: Path) -> None:
    full = b"9007199254740993,18446744073709551615,inf,true,2024-03-14,08:30,2024-03-14T08:30Z,x,1.10,\xff\n"
    content = b"a,b,c,d,e,f,g,h,i,j\n" + full + b"," * 9 + b"\n" + full
    options: parparaw.Options = {
        "type": {"i": "decimal(4,2)", "j": bytes},
        "encoding": "utf-8",
        "quiet": True,
    }
    frame = assert_reads_as_one_process(write(tmp_path, content), 20, **options)
    assert frame["a"].sum().compute() == 2 * 9007199254740993
    assert frame.groupby("e")["b"].max().compute().tolist() == [18446744073709551615]


def test_the_files_of_a_glob_share_one_schema(tmp_path: Path) -> None:
    paths = write(tmp_path, PLAIN, b"w;k\nx;2.5\n", gzip.compress(b"v;k\n7;3\n"))
    with pytest.warns(parparaw.Note) as caught:
        frame = parparaw.dask.read_csv(tmp_path / "*.csv", blocksize=50_000)
    *notes, on_partitions = (str(warning.message) for warning in caught)
    assert notes == parparaw.read_csv(paths, quiet=True).notes
    concerned = [note.partition(": ")[0] for note in [*notes[:2], on_partitions]]
    # The semicolons, then the compression and the one partition that follows from it.
    assert concerned == [f"{paths[1]} and 1 more", str(paths[2]), str(paths[2])]
    assert to_arrow(frame) == pa.table(parparaw.read_csv(paths, quiet=True))
    assert to_arrow(frame).slice(PLAIN_ROWS).to_pydict() == {
        "k": [2.5, 3],
        "v": [None, "7"],
        "w": ["x", None],
    }


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (gzip.compress(PLAIN + b"2.5,b\n"), {}),
        ("k,v\n1,表示\n2,ソ\n".encode("shift_jis"), {"encoding": "shift_jis"}),
        (b"#Version: 1.0\n#Fields: a b\n1 2\n#Fields: b c\n3 4\n", {}),
        (b'k,v\n1,a\n2,"\n3,c\n', {"drop_lines": [3]}),
        (PLAIN, {"limit": 3}),
    ],
    ids=["gzip", "shift_jis", "w3c", "drop_lines", "limit"],
)
def test_what_cannot_be_split_is_one_partition(
    content: bytes, options: dict[str, Any], tmp_path: Path
) -> None:
    with pytest.warns(parparaw.Note) as caught:
        frame = assert_reads_as_one_process(write(tmp_path, content), 8, **options)
    assert frame.npartitions == 1
    assert "is read as one partition, because" in str(caught[-1].message)


@pytest.mark.parametrize(("first", "options"), [(b"1,2,3\n", {}), (b"x,a\n", {"type": {"k": int}})])
def test_the_first_error_of_all_is_raised(first: bytes, options: dict[str, Any], tmp_path: Path) -> None:
    paths = write(tmp_path, PLAIN, PLAIN + b'1,"a\nb"\n' + first + b"1,a\n1\n" * 15_000)
    with pytest.raises(parparaw.DataError) as raised:
        parparaw.dask.read_csv(paths, blocksize=50_000, **options)
    assert (raised.value.file, raised.value.line) == (str(paths[1]), PLAIN_ROWS + 4)


def test_a_full_schema_spares_the_survey(tmp_path: Path) -> None:
    schema = pa.schema({"k": pa.int8(), "v": pa.string()})
    frame = parparaw.dask.read_csv(write(tmp_path, PLAIN + b"x,b\n"), blocksize=50_000, schema=schema)
    assert to_arrow(frame.partitions[0]).schema == schema
    with pytest.raises(parparaw.DataError) as raised:
        frame.compute()
    assert (raised.value.line, raised.value.column) == (PLAIN_ROWS + 2, "k")


def test_urls_and_storage_options(tmp_path: Path) -> None:
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("in.csv", b'k,v\n1,"a\nb"\n2,c\n')
    options = {"fo": str(tmp_path / "in.zip")}
    frame = parparaw.dask.read_csv("zip://*.csv", blocksize=7, storage_options=options)
    assert to_arrow(frame).to_pydict() == {"k": [1, 2], "v": ["a\nb", "c"]}


def test_a_file_is_read_to_the_size_that_it_had(tmp_path: Path) -> None:
    [path] = write(tmp_path, PLAIN)
    frame = parparaw.dask.read_csv(path, blocksize=50_000)
    path.write_bytes(PLAIN + b"2,b\n")
    assert len(frame) == PLAIN_ROWS
    path.write_bytes(PLAIN[:-400])
    with pytest.raises(OSError, match="shrank"):
        frame.compute()


def test_a_header_alone_gives_an_empty_frame(tmp_path: Path) -> None:
    frame = parparaw.dask.read_csv(write(tmp_path, b"k,v\n"), blocksize=2).compute()
    assert (len(frame), dict(frame.dtypes)) == (0, dict.fromkeys("kv", pd.ArrowDtype(pa.string())))


@pytest.mark.parametrize(
    ("name", "arguments", "expected", "message"),
    [
        ("*.tsv", {}, FileNotFoundError, "no file matches"),
        ("missing.csv", {}, FileNotFoundError, "missing.csv"),
        ("hollow", {}, IsADirectoryError, "directory"),
        ("1.csv", {}, parparaw.DataError, "empty"),
        ("0.csv", {"blocksize": 0}, parparaw.OptionError, "blocksize"),
        ("0.csv", {"sep": ","}, TypeError, "no option 'sep'"),
        ("0.csv", {"columns": ["z"]}, parparaw.OptionError, "`z`"),
        ("*.csv", {"limit": 1}, parparaw.OptionError, "single file"),
    ],
)
def test_wrong_calls(
    name: str, arguments: dict[str, Any], expected: type[Exception], message: str, tmp_path: Path
) -> None:
    write(tmp_path, b"k\n1\n", b"")
    (tmp_path / "hollow").mkdir()
    with pytest.raises(expected, match=message):
        parparaw.dask.read_csv(tmp_path / name, **arguments)


def test_filename_names_each_blocks_file(tmp_path: Path) -> None:
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path in paths:
        path.write_bytes(b"k,v\n1,a\n2,b\n3,c\n")
    frame = parparaw.dask.read_csv(paths, blocksize=7, filename="f").compute()
    assert list(frame["f"]) == [path.as_posix() for path in paths for _ in range(3)]


def test_a_urls_name_has_no_secret_and_stays_its_own() -> None:
    names = {shown(f"https://me:secret@host/a.csv?token=secret&id={number}") for number in range(2)}
    assert [name.partition("#")[0] for name in names] == ["https://host/a.csv"] * 2
    assert "secret" not in "".join(names)
