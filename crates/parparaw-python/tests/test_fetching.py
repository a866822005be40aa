"""What Dask fetches from a web server."""

import gzip
from pathlib import Path

import pyarrow as pa
import pytest

import parparaw
import parparaw.dask
from frames import to_arrow
from web import Site


def grown(path: Path, size: int) -> bytes:
    header, records = path.read_bytes().split(b"\n", 1)
    return header + b"\n" + records * (size // len(records))


@pytest.mark.parametrize(
    ("name", "is_declared", "has_versions", "most"),
    [
        ("reviews.csv", False, True, 2.2),
        ("taxi.csv", False, False, 2.2),
        ("reviews.csv", True, True, 1.1),
        ("reviews.csv", True, False, 1.2),
    ],
)
def test_how_often_a_file_is_fetched(
    name: str, is_declared: bool, has_versions: bool, most: float, datasets: Path
) -> None:
    content = grown(datasets / name, 20_000_000)
    expected = pa.table(parparaw.read_csv(content))
    site = Site({"/in.csv": content}, has_versions=has_versions)
    with site.serve() as url:
        frame = parparaw.dask.read_csv(
            f"{url}/in.csv", "2MB", schema=expected.schema if is_declared else None
        )
        assert frame.npartitions == 10 and to_arrow(frame).equals(expected)
    print("RATIO", sum(site.sent) / len(content), len(site.sent))
    assert 1 < sum(site.sent) / len(content) <= most


@pytest.mark.parametrize("has_lengths", [True, False])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_server_without_ranges_gives_one_partition(has_lengths: bool, pack: type[bytes]) -> None:
    content = pack(b"k,v\n" + b'1,"a\nb"\n' * 200_000 + "2.5,déjà\n".encode("cp1252"))
    with Site({"/in": content}, has_ranges=False, has_lengths=has_lengths).serve() as url:
        with pytest.warns(parparaw.Note) as caught:
            frame = parparaw.dask.read_csv(f"{url}/in", "100kB")
        assert "is read as one partition, because" in str(caught[-1].message)
        assert frame.npartitions == 1
        assert to_arrow(frame).equals(pa.table(parparaw.read_csv(content, quiet=True)))


def test_many_small_files_and_no_secret_in_their_names() -> None:
    files = {f"/in.csv?key={k}": f"k\n{k}\n".encode() for k in range(40)}
    with Site(files).serve() as url:
        frame = parparaw.dask.read_csv([url + path for path in files], filename="file")
        table = to_arrow(frame)
    assert frame.npartitions == 1 and table["k"].to_pylist() == list(range(40))
    assert [name.partition("#")[0] for name in set(table["file"].to_pylist())] == [f"{url}/in.csv"] * 40


def test_a_rewrite_on_a_server_without_versions() -> None:
    site = Site({"/in.csv": b"k\n" + b"1\n" * 600_000}, has_versions=False)
    with site.serve() as url:
        frame = parparaw.dask.read_csv(f"{url}/in.csv", "500kB")
        site.files["/in.csv"] = b"k\n" + b"1\n" * 599_999 + b"2\n"
        with pytest.raises(OSError, match="was rewritten"):
            frame.compute()
