"""One wheel serves a machine with no driver and one with the simulated driver."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import parparaw

ON_THE_SIMULATOR = """
import ctypes, gc, nanoarrow.device, parparaw, pyarrow

driver = ctypes.CDLL("libcuda.so.1")

def free_memory():
    context, free, total = ctypes.c_void_p(), ctypes.c_size_t(), ctypes.c_size_t()
    assert driver.cuDevicePrimaryCtxRetain(ctypes.byref(context), 0) == driver.cuCtxSetCurrent(context) == 0
    assert driver.cuMemGetInfo_v2(ctypes.byref(free), ctypes.byref(total)) == 0
    return free.value

text = b'k,v\\n1,"a\\nb"\\n,c\\n3,\\n'
table = parparaw.read_csv(text, engine="cuda")
assert table.stats["engine"] == "cuda" and pyarrow.table(table) == pyarrow.table(parparaw.read_csv(text))

free = free_memory()
with parparaw.open_csv(text, engine="cuda", on_device=True) as reader:
    (batch,) = reader
assert (len(batch), batch.column_names) == (3, ["k", "v"]) and not hasattr(batch, "__arrow_c_array__")
try:
    batch.__arrow_c_device_array__(stream=1)
    raise AssertionError("an unknown keyword was taken")
except NotImplementedError:
    pass
taken, unused = nanoarrow.device.c_device_array(batch), batch.__arrow_c_device_array__(stream=None)
del batch
assert (taken.device_type_id, taken.device_id, taken.schema.n_children) == (2, 0, 2)
assert [(len(child), child.null_count) for child in taken.array.children] == [(3, 1), (3, 1)]
assert free_memory() < free
del taken, unused
gc.collect()
assert free_memory() == free
"""


@pytest.mark.skipif(
    Path("/dev/nvidiactl").exists() or sys.platform != "linux", reason="needs Linux and no GPU"
)
def test_the_missing_driver_is_named():
    with pytest.raises(parparaw.DeviceError, match=r"libcuda\.so\.1"):
        parparaw.read_csv(b"k\n1\n", engine="cuda")


def test_batches_stay_on_the_device_only_with_its_engine():
    with pytest.raises(parparaw.OptionError, match="cuda"):
        parparaw.open_csv(b"k\n1\n", on_device=True)


def test_the_simulated_driver_is_used_and_nanoarrow_takes_its_batches(with_simulator):
    subprocess.run([sys.executable, "-c", ON_THE_SIMULATOR], env=with_simulator, check=True)


def test_the_script_in_the_manual(repository, with_simulator):
    script = re.search(r"```py\n(.*?)```", (repository / "docs/gpu.md").read_text("utf-8"), re.DOTALL)[1]
    subprocess.run([sys.executable, "-c", script], env=with_simulator, cwd=repository, check=True)
