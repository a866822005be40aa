"""Reading from an S3 server on loopback. The command's tests have the servers that misbehave."""

import os
from collections.abc import Iterator
from typing import Any

import boto3
import pyarrow as pa
import pytest
from moto import settings
from moto.s3.models import s3_backends
from moto.server import ThreadedMotoServer

import parparaw

SECRET = "dummy-secret"


@pytest.fixture(scope="module")
def endpoint() -> Iterator[str]:
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        server.stop()


@pytest.fixture(scope="module")
def client(endpoint: str) -> Any:
    keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": SECRET}
    client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1", **keys)
    client.create_bucket(Bucket="box")
    return client


@pytest.fixture
def options(endpoint: str, client: Any) -> parparaw.Options:
    storage = {"endpoint": endpoint, "access_key_id": "dummy", "secret_access_key": SECRET}
    return {"storage_options": storage, "quiet": True}


def test_a_prefix_of_more_keys_than_one_listing_has(options: parparaw.Options) -> None:
    # Through the client, this would take as long as the reading.
    backend = s3_backends["123456789012"]["aws"]
    for number in range(1050):
        backend.put_object("box", f"many/n={number % 2}/{number:04}.csv", f"k\n{number}\n".encode())
    table = pa.table(parparaw.read_csv("s3://box/many", **options))
    assert table.to_pydict() == {"k": [*range(0, 1050, 2), *range(1, 1050, 2)], "n": [0] * 525 + [1] * 525}


def test_keys_prefixes_and_patterns(client: Any, options: parparaw.Options) -> None:
    objects = {"d/": "", "d/x/": "", "d/_SUCCESS": "", "d/a b%+é.csv": "k\n1\n", "d/x/[b].csv": "k\n2\n"}
    for key, text in (objects | {"d/z.tsv": "", "d2/c.csv": "k\n3\n"}).items():
        client.put_object(Bucket="box", Key=key, Body=text.encode())
    for key, values in [
        ("d", [1, 2]),
        ("d/", [1, 2]),
        ("d/a b%+é.csv", [1]),
        ("d/x/[b].csv", [2]),
        ("d?/*.csv", [3]),
        ("d/**/*.csv", [1, 2]),
    ]:
        assert pa.table(parparaw.read_csv(f"s3://box/{key}", **options)).to_pydict() == {"k": values}, key
    table = parparaw.read_csv("s3://box/d", **(options | {"filename": "f"}))
    assert pa.table(table)["f"].to_pylist() == ["s3://box/d/a b%+é.csv", "s3://box/d/x/[b].csv"]
    assert table.notes == ["s3://box/d/z.tsv: skipped, since the input is empty"]
    for missing in ["box/gone.csv", "box/gone/", "box/d/*.json", "nobox/a.csv"]:
        with pytest.raises(FileNotFoundError, match="s3://"):
            parparaw.read_csv(f"s3://{missing}", **options)


def test_credentials_from_the_environment(
    client: Any, endpoint: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    client.put_object(Bucket="box", Key="one.csv", Body=b"k\n1\n")
    for name, value in {
        "ENDPOINT_URL": endpoint,
        "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": SECRET,
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    assert parparaw.read_csv("s3://box/one.csv").num_rows == 1
    signed = client.generate_presigned_url("get_object", Params={"Bucket": "box", "Key": "one.csv"})
    assert pa.table(parparaw.read_csv(signed, filename="f"))["f"].to_pylist() == [f"{endpoint}/box/one.csv"]


def test_a_refused_login(options: parparaw.Options, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(settings, "INITIAL_NO_AUTH_ACTION_COUNT", 0)
    with pytest.raises(PermissionError, match="refused access") as raised:
        parparaw.read_csv("s3://box/many/", **options)
    assert "dummy" not in str(raised.value)


def test_an_object_that_is_replaced_while_it_is_read(client: Any, options: parparaw.Options) -> None:
    def put(letter: bytes) -> None:
        client.put_object(Bucket="box", Key="large.csv", Body=b"t\n" + (letter * 999 + b"\n") * 60_000)

    put(b"a")
    lazy: parparaw.Options = {"type": {"t": str}, "header": True, "threads": 1, "partition_size": "64KiB"}
    reader = parparaw.open_csv("s3://box/large.csv", **(options | lazy))
    put(b"b")
    with pytest.raises(OSError, match="large.csv: cannot read: the object changed while it was read"):
        list(reader)
