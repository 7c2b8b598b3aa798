import ast

import pytest

from benchmarks.runner.fingerprint import _references, source_closure
from benchmarks.shadowing import PROJECT


@pytest.mark.parametrize(
    "text",
    [
        "import os, models.net as net",
        "from models import net",
        "from models.net import *",
        "from models import (  # the layers (all of them)\n    size,\n    net as layers,\n)",
        "from models \\\r\n    import size, \\\r\n    net",
        "colour = '#fff'; import models.net",
        "def late():\n\tif True: from models import(net)",
        "from models.sub import user",
    ],
)
def test_the_cache_follows_every_way_to_write_an_import(tmp_path, monkeypatch, text):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "models/sub").mkdir(parents=True)
    for name in ("__init__.py", "net.py", "unused.py"):
        (tmp_path / "models" / name).write_text("size = 1")
    (tmp_path / "models/sub/user.py").write_text("from .. import net")
    (tmp_path / "plugin.py").write_bytes(f"{text}\n# import models.unused\n".encode())
    found = {file.name for file in source_closure([tmp_path / "plugin.py"])}
    assert "net.py" in found and "unused.py" not in found


def test_the_imports_of_the_estimators_are_those_that_python_parses():
    for file in (PROJECT / "algorithms").rglob("*.py"):
        statements = [n for n in ast.walk(ast.parse(file.read_bytes())) if isinstance(n, ast.Import | ast.ImportFrom)]
        parsed = {
            (f"{getattr(node, 'module', '')}.{alias.name}".strip("."), 0) for node in statements for alias in node.names
        }
        assert parsed <= _references(file, 0)[0], file
