import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def repository() -> Path:
    return Path(__file__).parents[3]


@pytest.fixture(scope="session")
def datasets(repository: Path) -> Path:
    return repository / "datasets"


@pytest.fixture(scope="session")
def with_simulator(repository: Path) -> dict[str, str]:
    """The environment of a process that finds the simulated driver."""
    folder = repository / "target/sim/lib64"
    if not folder.exists():
        pytest.skip("`cargo xtask sim --version` builds the simulated driver")
    return os.environ | {"LD_LIBRARY_PATH": str(folder)}
