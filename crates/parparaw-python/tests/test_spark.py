"""A real Spark cluster: two executor processes on loopback."""

import doctest
import gzip
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyspark
import pytest
from pyspark.sql import SparkSession

import parparaw
import parparaw.spark


@pytest.fixture(scope="module")
def spark(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Any]:
    folder, installed = tmp_path_factory.mktemp("spark"), Path(pyspark.__file__).parent
    # Executors get folders in Spark's home, so it is a temporary one.
    for name in ("bin", "jars", "python"):
        (folder / name).symlink_to(installed / name)
    (folder / "RELEASE").touch()
    quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.master": "local-cluster[2,1,1024]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.master.rest.enabled": "false",
        "spark.driver.extraJavaOptions": quick_start,
        "spark.executor.extraJavaOptions": quick_start,
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
        "spark.task.maxFailures": "1",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(folder))
        patch.setenv("SPARK_SCALA_VERSION", "2.13")
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with SparkSession.builder.config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture
def reviews(datasets: Path, tmp_path: Path) -> Path:
    header, records = (datasets / "reviews.csv").read_bytes().split(b"\n", 1)
    (tmp_path / "reviews.csv").write_bytes(header + b"\n" + records * 30)
    return tmp_path / "reviews.csv"


def assert_reads_as_one_process(spark: Any, path: Path, blocksize: int | str, **options: Any) -> Any:
    frame = parparaw.spark.read_csv(spark, path, blocksize, **options)
    assert frame.toArrow().equals(pa.table(parparaw.read_csv(path, **options)))
    return frame


def test_reviews(spark: Any, reviews: Path) -> None:
    for blocksize, partitions in [(59_989, 7), ("128KiB", 3), ("1GiB", 1)]:
        frame = assert_reads_as_one_process(spark, reviews, blocksize)
        assert frame.rdd.getNumPartitions() == partitions
    assert spark.sparkContext.defaultParallelism == 2


@pytest.mark.parametrize("blocksize", [29, 100])
def test_comments_that_hold_quotes(blocksize: int, spark: Any, tmp_path: Path) -> None:
    records = "".join(f'# a 5" nail, "\'\n{k},"first\n# no comment, ""{k}"""\n#"\n' for k in range(4))
    (tmp_path / "in.csv").write_text("k,v\n" + records)
    assert_reads_as_one_process(spark, tmp_path / "in.csv", blocksize, comment="#")


def test_a_bad_record_has_its_line_in_the_whole_file(spark: Any, reviews: Path) -> None:
    content = reviews.read_bytes()
    schema, line = pa.schema(parparaw.read_csv(content)), content.count(b"\n") + 1
    reviews.write_bytes(content + b"short\n" + content[content.index(b"\n") + 1 :])
    with pytest.raises(parparaw.DataError) as raised:
        parparaw.spark.read_csv(spark, reviews, 250_000)
    assert raised.value.line == line
    with pytest.raises(Exception, match=rf"reviews.csv\D+{line}\b"):
        parparaw.spark.read_csv(spark, reviews, 250_000, schema=schema).count()
    with pytest.warns(parparaw.Note, match=f"skipped 1 bad record .* line {line}"):
        parparaw.spark.read_csv(spark, reviews, 250_000, schema=schema, on_error="skip")


def test_types_that_spark_lacks(spark: Any, tmp_path: Path) -> None:
    values = "255,18446744073709551615,08:30:00.25,2024-03-14T08:30:00.123456789+01:00,1.10,true,2024-03-14"
    (tmp_path / "in.csv").write_text(f"a,b,c,d,e,f,g\n{values}\n,,,,,false,\n")
    with pytest.warns(parparaw.Note) as caught:
        frame = parparaw.spark.read_csv(spark, tmp_path, type={"a": "uint8", "e": "decimal(4,2)"})
    assert [str(warning.message)[:10] for warning in caught][-4:] == [f"column `{name}`" for name in "abcd"]
    full, empty = frame.collect()
    texts = ("08:30:00.250000", "2024-03-14 07:30:00.123456789Z")
    assert full[:6] == (255, Decimal(2**64 - 1), *texts, Decimal("1.10"), True)
    assert empty[:5] == (None,) * 5


def test_the_footer_of_a_compressed_file_is_told(spark: Any, tmp_path: Path) -> None:
    (tmp_path / "in.gz").write_bytes(gzip.compress(b"k,v\n" + b"1,a\n" * 90_000 + b"(90000 rows)\n"))
    with pytest.warns(parparaw.Note) as caught:
        parparaw.spark.read_csv(spark, tmp_path)
    assert any("(90000 rows)" in str(warning.message) for warning in caught)


def test_a_folder(spark: Any, tmp_path: Path) -> None:
    for day in ("1", "x"):
        (tmp_path / f"day={day}").mkdir()
        (tmp_path / f"day={day}/a.csv").write_text("k,v\n1,2024-03-14T08:30Z\n")
    assert_reads_as_one_process(spark, tmp_path, 30, filename="file", columns=["day", "v"], quiet=True)


def test_the_manuals_example(spark: Any, repository: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(repository)
    blocks = re.findall(r"```pycon\n(.*?)```", Path("docs/spark.md").read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks), {"spark": spark}, "spark.md", None, None
    )
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted > 0 and results.failed == 0
