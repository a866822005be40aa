"""Prints the seconds that the Python module takes to make a pyarrow table, for `cargo xtask bench`."""

import json
import sys
import time

import pyarrow as pa

import parparaw
from job import shape

path, threads = sys.argv[1:]
# pyarrow imports more at its first use.
pa.table(parparaw.read_csv(b"a\n1\n"))

print("ready", flush=True)
sys.stdin.read()
began = time.perf_counter()
table = pa.table(parparaw.read_csv(path, threads=int(threads)))
seconds = time.perf_counter() - began
print(json.dumps({"seconds": seconds, **shape(table)}))
