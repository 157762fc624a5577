"""Every example in the README, the manual and the docstrings runs.

The Python blocks of a page make one script, which must print what the page's ``output`` blocks show.
"""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gramian as gm

ROOT = Path(__file__).parents[1]
PACKAGE = Path(gm.__file__).parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OUTPUT_BLOCK = re.compile(r"^```output\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")
ANY_BLOCK = re.compile(r"^```.*?^```$|`[^`\n]*`", re.MULTILINE | re.DOTALL)

# A doubtful result in an example is a fault of the example, as it is in a test.
PRELUDE = """
import sys, warnings
from gramian.errors import GramianWarning
warnings.simplefilter("error", GramianWarning)
warnings.simplefilter("error", RuntimeWarning)
exec(compile(sys.stdin.read(), sys.argv[1], "exec"), {"__name__": "__main__"})
"""


def script_of(page):
    """The page's Python blocks, each on its own lines, so that a traceback points into the page."""
    text, script = page.read_text(encoding="utf-8"), ""
    for block in PYTHON_BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n")) + block[1]
    return script


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_page_runs(page, tmp_path):
    # A process of its own, since examples may set the thread count or switch the backend on.
    run = subprocess.run(
        [sys.executable, "-c", PRELUDE, str(page)],
        input=script_of(page),
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert run.returncode == 0, run.stderr
    for shown in OUTPUT_BLOCK.findall(page.read_text(encoding="utf-8")):
        assert shown in run.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = ANY_BLOCK.sub("", page.read_text(encoding="utf-8"))
    assert [link for link in LOCAL_LINK.findall(prose) if not (page.parent / link).exists()] == []


def test_cpp_example_is_the_program_that_is_built():
    program = (ROOT / "tests/cpp/consumer/readme.cpp").read_text(encoding="utf-8")
    assert f"```cpp\n{program}```" in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    failed, attempted = doctest.testmod(
        importlib.import_module(name),
        extraglobs={"np": np, "gm": gm},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
        verbose=False,
    )
    assert attempted > 0
    assert failed == 0
