"""The examples in the manual and the docstrings run, and the stubs match the module."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import parparaw
import parparaw._read

ENGINES = {"dask", "polars", "spark"}


@pytest.mark.filterwarnings("ignore::parparaw.Note")
def test_the_manuals_examples(repository: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(repository)
    blocks = re.findall(r"```pycon\n(.*?)```", Path("docs/python.md").read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, None)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted > 0 and results.failed == 0


def test_the_scripts_shown(repository: Path) -> None:
    pages = [repository / "README.md", *repository.glob("docs/*.md")]
    text = "".join(page.read_text("utf-8") for page in pages)
    scripts = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert scripts
    for script in scripts:
        subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], cwd=repository, check=True)


def test_the_docstrings_examples() -> None:
    results = doctest.testmod(parparaw._read)
    assert results.attempted > 0 and results.failed == 0


def test_the_manual_lists_each_option(repository: Path) -> None:
    manual = (repository / "docs/python.md").read_text("utf-8")
    rows = manual.partition("| option | takes |")[2].partition("\n\n")[0].split("\n")[2:]
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert listed == parparaw.Options.__annotations__.keys()


def test_the_manual_has_each_public_name(repository: Path) -> None:
    words = set(re.findall(r"\w+", (repository / "docs/python.md").read_text("utf-8")))
    assert {name for name in vars(parparaw) if name[0] != "_"} - ENGINES <= set(parparaw.__all__) <= words
    for kind in (parparaw.Table, parparaw.Reader, parparaw.Batch):
        assert {name for name in dir(kind) if name[0] != "_"} <= words


def test_the_stubs(tmp_path: Path) -> None:
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "parparaw._native"], cwd=tmp_path, check=True)
