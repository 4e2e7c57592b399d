"""The family `file`: which graphs a path stands for."""

import glob
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from perfexp.errors import InputError, InputWarning, whole_number
from perfexp.graphs.graph import Graph
from perfexp.graphs.reading import count_graphs, read_graph, read_graphs
from perfexp.harness.config.values import check_grid_size

_NOTES = re.compile(r"\..*|(readme|index|licen[cs]e|copying)(\..*)?|.*\.(md|pdf|ya?ml)", re.I)


def expand_path(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The options for each graph under the path. The only graph of a file has no index."""
    for file in _files(options["path"]):
        yield from (options | {"path": file, "index": i} for i in _indices(file, options))


def _files(path: str) -> list[str]:
    location = Path(path).expanduser()
    if location.is_file():
        return [path]
    if location.is_dir():
        candidates = [str(Path(path, entry.name)) for entry in location.iterdir()]
    elif not (candidates := glob.glob(str(location))):  # noqa: PTH207
        raise InputError(f"There is no file or folder {path}. Check graph.path.")
    files = [file for file in sorted(candidates) if Path(file).expanduser().is_file()]
    if not (files := [file for file in files if not _NOTES.fullmatch(Path(file).name)]):
        raise InputError(f"{path} holds no graph file.")
    return files


def read_each(wanted: Mapping[Any, dict[str, Any]]) -> Iterator[tuple[Any, Graph]]:
    """The graph for each set of options. A file of many graphs is read in one pass."""
    by_file: dict[tuple[tuple[str, Any], ...], dict[int | None, Any]] = defaultdict(dict)
    for key, options in wanted.items():
        shared = tuple(item for item in options.items() if item[0] != "index")
        by_file[shared][options.get("index")] = key
    for shared, keys in by_file.items():
        options = dict(shared)
        path = Path(options.pop("path")).expanduser()
        if len(keys) > 1 and None not in keys and options.keys() <= {"format", "encoding"}:
            for position, graph in enumerate(read_graphs(path, **options)):
                if position in keys:
                    yield keys.pop(position), graph
                if not keys:
                    break
        for index, key in keys.items():
            yield key, read_graph(path, index=index, **options)


def _indices(path: str, options: dict[str, Any]) -> range | list[None]:
    if (index := options.get("index")) is not None:
        return range(whole_number("graph.index", index, 0), index + 1)
    hints = {key: options.get(key) for key in ("format", "encoding")}
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # reading will give them
        count = count_graphs(Path(path).expanduser(), **hints)
    check_grid_size(count)
    return [None] if count == 1 else range(count)
