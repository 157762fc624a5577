"""A package imports only the front pages of other packages, and none from a layer above its own."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import gramian

ROOT = Path(gramian.__file__).parent
LAYERS = (
    ("_common", "_core", "errors"),
    ("linalg",),
    ("systems",),
    ("files", "identify", "modeling", "plants", "realization", "reduction", "structure"),
    ("backend", "cli", "plot"),
)
HEIGHT = {package: height for height, layer in enumerate(LAYERS) for package in layer}
SOURCES = sorted(path.relative_to(ROOT) for pattern in ("*.py", "*.pyi") for path in ROOT.rglob(pattern))


def imports(source, path):
    """(line, parts of the dotted name below ``gramian``) for each import from gramian, however nested."""
    package = ".".join(("gramian", *path.parent.parts))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *parts in (name.split(".") for name in names):
            if top == "gramian":
                yield node.lineno, parts


def faults(source, path):
    """What is wrong with the imports of ``source``, were it the file ``path`` under ``gramian/``."""
    own = Path(path.parts[0]).stem
    top = len(LAYERS) - 1  # gramian's own front page gathers every package, so only this layer may use it
    for line, parts in imports(source, path):
        target = parts[0] if parts else ""
        if target == own:
            continue
        where = f"{path}:{line}: {'.'.join(('gramian', *parts))}"
        inside = parts[1:] if target in HEIGHT or own not in HEIGHT else parts
        if any(part.startswith("_") and not part.endswith("__") for part in inside):
            yield f"{where} is private"
        if HEIGHT.get(target, top) > HEIGHT.get(own, top):
            yield f"{where} is in a higher layer"


def test_every_package_has_a_layer():
    assert {path.parts[0] for path in SOURCES if len(path.parts) > 1} | {"errors"} == set(HEIGHT)


def test_imports_use_front_pages_and_never_go_up():
    found = [fault for path in SOURCES for fault in faults((ROOT / path).read_text("utf-8"), path)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("path", "source", "complaint"),
    [
        ("reduction/_a.py", "from gramian.systems._split import split", "private"),
        ("reduction/_a.py", "from gramian.systems import _split", "private"),
        ("reduction/_a.py", "import gramian.systems._split as split", "private"),
        ("reduction/_a.py", "from ..systems._split import split", "private"),
        ("reduction/_a.py", "def f():\n    from gramian._common._table import table", "private"),
        ("reduction/_a.py", "if TYPE_CHECKING:\n    from gramian.files._disk import MAX_SIZE", "private"),
        ("cli/_a.py", "from gramian._runtime import show_config", "private"),
        ("_runtime.py", "from gramian._common._table import table", "private"),
        ("errors.py", "from gramian.linalg import svd", "higher layer"),
        ("_common/_a.py", "from gramian import linalg", "higher layer"),
        ("linalg/_a.py", "def f():\n    from gramian.systems import StateSpace", "higher layer"),
        ("linalg/_a.py", "from gramian import StateSpace", "higher layer"),
        ("systems/__init__.py", "from .. import reduction", "higher layer"),
        ("systems/_a.py", "import gramian as gm", "higher layer"),
        ("plants/_a.py", "import gramian.plot", "higher layer"),
    ],
)
def test_a_bad_import_is_found(path, source, complaint):
    (fault,) = faults(source, Path(path))
    assert fault.endswith(complaint)


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("systems/_a.py", "from gramian.systems._split import split"),
        ("systems/_a.py", "from gramian._common import Array"),
        ("plants/_a.py", "from gramian.modeling import Model"),
        ("cli/_a.py", "import gramian as gm"),
        ("__init__.py", "from gramian._runtime import show_config"),
    ],
)
def test_a_good_import_passes(path, source):
    assert not list(faults(source, Path(path)))
