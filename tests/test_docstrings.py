"""Runs the examples in the docstrings, and sees that each public name has one."""

import doctest
import importlib
import inspect
import re
import shutil

import pytest

import perfexp
from tests.conftest import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "perfexp").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tests/harness/format_1/sweep", "sweep")
    module = importlib.import_module(name)
    failed, attempted = doctest.testmod(module, optionflags=doctest.ELLIPSIS)
    assert attempted and not failed


@pytest.mark.parametrize("name", [name for name in perfexp.__all__ if name != "__version__"])
def test_a_public_name_has_an_example_and_names_its_arguments(name):
    public = getattr(perfexp, name)
    text = inspect.getdoc(public)
    assert ">>> " in text and "+SKIP" not in text
    if inspect.isfunction(public) or public is perfexp.Sampler:
        assert not undescribed(inspect.signature(public).parameters, text)


def undescribed(arguments, text):
    """An argument is described in backquotes, or by a line that it begins, as in `a, b: …`."""
    prose = text.partition(">>> ")[0]
    heads = re.findall(r"(?m)^ +(\w+(?:, \w+)*):", prose)
    named = {*", ".join(heads).split(", "), *re.findall(r"`(\w+)`", prose)}
    return [argument for argument in arguments if argument not in named]


def test_a_letter_a_passing_word_or_an_example_describes_no_argument():
    text = "Check a graph of this `size`.\n\nArgs:\n    seed, start: Whole.\n\n>>> check(k=3)"
    assert undescribed(["k", "graph", "size", "seed", "start"], text) == ["k", "graph"]
