import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import perfexp

PACKAGE = Path(perfexp.__file__).parent
LAYERS = [
    "output",
    "compiling",
    "text",
    "graphs",
    "sampling",
    "samples",
    "checks",
    "counting",
    "harness",
    "report",
    "studies",
    "cli",
]
ENTRY_POINTS = {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}


def layer(name):
    return LAYERS.index(name) if name in LAYERS else -1


def imported_layers(source):
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in getattr(node, "names", []) if isinstance(alias, ast.alias)]
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for name in names:
            if (prefix + name).startswith("perfexp."):
                yield layer((prefix + name).split(".")[1])


def test_imports_point_up_the_layers_only():
    assert max(imported_layers("def f():\n from perfexp.cli import main")) == layer("cli")
    for path in set(PACKAGE.rglob("*.py")) - ENTRY_POINTS:
        own = layer(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        assert max(imported_layers(path.read_text(encoding="utf-8")), default=-1) <= own, path


def test_no_two_classes_share_a_name():
    modules = [ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")]
    classes = [node for module in modules for node in module.body if isinstance(node, ast.ClassDef)]
    uses = Counter(node.name.lstrip("_") for node in classes)
    assert "Problem" in uses and [name for name in uses if uses[name] > 1] == []


def test_sampling_a_file_loads_no_heavy_library():
    example = PACKAGE.parent / "examples" / "petersen.col"
    script = f"""
import sys, perfexp
perfexp.sample_coloring(perfexp.read_graph({str(example)!r}), 10)
print(*sys.modules)"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numba" in loaded
    assert not loaded & {"dask", "distributed", "hydra", "pandas", "matplotlib", "networkx"}


def test_every_public_name_resolves():
    assert all(getattr(perfexp, name) for name in perfexp.__all__)
