"""Turns CSV and log files into Apache Arrow, in parallel and exactly.

`read_csv` reads a whole table and `open_csv` a stream of batches. pyarrow, Polars, DuckDB and pandas take
either through the Arrow PyCapsule interface. `convert` writes an Arrow or Parquet file, and `inspect` takes a
first look. `parparaw.dask` and `parparaw.spark` split files across a cluster, and `parparaw.polars` scans them.
"""

from parparaw._convert import Inspection, Report, convert, inspect
from parparaw._errors import DataError, DeviceError, Error, Note, OptionError
from parparaw._native import VERSION as __version__
from parparaw._native import Batch, DeviceBatch, Table
from parparaw._options import Options
from parparaw._read import DeviceReader, Reader, Source, open_csv, read_csv

__all__ = [
    "Batch",
    "DataError",
    "DeviceBatch",
    "DeviceError",
    "DeviceReader",
    "Error",
    "Inspection",
    "Note",
    "OptionError",
    "Options",
    "Reader",
    "Report",
    "Source",
    "Table",
    "__version__",
    "convert",
    "inspect",
    "open_csv",
    "read_csv",
]
