"""Exactly uniform proper colorings of a graph, by coupling from the past.

The names in `__all__` are the public interface; the submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from perfexp.errors import BlockLimitError, InputError, InputWarning, TooFewColorsError
from perfexp.version import __version__

if TYPE_CHECKING:
    from perfexp.checks.checking import check_samples
    from perfexp.counting.estimate import count_colorings
    from perfexp.graphs.families import lattice
    from perfexp.graphs.graph import Graph
    from perfexp.graphs.reading import read_graph
    from perfexp.harness.load import load
    from perfexp.report.build import write_report
    from perfexp.samples.drawing import plot_coloring
    from perfexp.samples.writing import write_samples
    from perfexp.sampling.sampler import Draws, Sampler, sample_coloring
    from perfexp.studies.running import run_sweep

__all__ = [
    "BlockLimitError",
    "Draws",
    "Graph",
    "InputError",
    "InputWarning",
    "Sampler",
    "TooFewColorsError",
    "__version__",
    "check_samples",
    "count_colorings",
    "lattice",
    "load",
    "plot_coloring",
    "read_graph",
    "run_sweep",
    "sample_coloring",
    "write_report",
    "write_samples",
]

# Imported on first use, so that `perfexp --help` answers at once.
_HOMES = {
    "Draws": "sampling.sampler",
    "Graph": "graphs.graph",
    "Sampler": "sampling.sampler",
    "check_samples": "checks.checking",
    "count_colorings": "counting.estimate",
    "lattice": "graphs.families",
    "load": "harness.load",
    "plot_coloring": "samples.drawing",
    "read_graph": "graphs.reading",
    "run_sweep": "studies.running",
    "sample_coloring": "sampling.sampler",
    "write_report": "report.build",
    "write_samples": "samples.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'perfexp' has no attribute {name!r}")
    return getattr(import_module(f"perfexp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
