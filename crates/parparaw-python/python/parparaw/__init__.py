"""Turns CSV and log files into Apache Arrow, in parallel and exactly.

`read_csv` reads a whole table and `open_csv` a stream of batches. pyarrow, Polars, DuckDB and pandas take
either through the Arrow PyCapsule interface. `parparaw.dask.read_csv` splits files across a Dask cluster.
"""

from parparaw._errors import DataError, DeviceError, Error, Note, OptionError
from parparaw._native import VERSION as __version__
from parparaw._native import Batch, Table
from parparaw._options import Options
from parparaw._read import Reader, Source, open_csv, read_csv

__all__ = [
    "Batch",
    "DataError",
    "DeviceError",
    "Error",
    "Note",
    "OptionError",
    "Options",
    "Reader",
    "Source",
    "Table",
    "__version__",
    "open_csv",
    "read_csv",
]
