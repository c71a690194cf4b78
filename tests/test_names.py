"""One word means one thing."""

import ast
from collections import defaultdict
from pathlib import Path

import tvws


def test_no_two_classes_have_the_same_name():
    files = defaultdict(list)
    for path in Path(tvws.__file__).parent.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef):
                files[node.name].append(path.name)
    assert len(files) > 200
    assert {name: where for name, where in files.items() if len(where) > 1} == {}
