"""Numbering the vertices of a file that calls them by name."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import filterfalse, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.formats.listing import Listing, check_records, check_vertices
from perfexp.output.wording import counted
from perfexp.text.cells import excerpt, is_number
from perfexp.text.decoding import TextFile
from perfexp.text.rows import WORTH_ARROW, Fields

_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
_WHOLE_NUMBER = re.compile(r"[0-9]+(\.0+)?")


class Mentions:
    """The names in an edge list, in bulk.

    If all are plain numbers, the vertices are ints in rising order. Otherwise they are the texts,
    in the order in which they first come.
    """

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._ids: list[np.ndarray] = []  # a block's numbers, for as long as all are plain
        self._names: dict[str, int] = {}  # until there are enough to be worth importing Arrow
        self._many: _ManyNames | None = None
        self._positions: list[NDArray[np.int32]] = []

    def add(self, fields: Fields) -> None:
        if not (self._names or self._many) and (ids := fields.plain_numbers()) is not None:
            self._ids.append(ids.astype(np.int32) if ids.max(initial=0) < 2**31 else ids)
            return
        so_far = len(fields) + sum(map(len, self._ids + self._positions))
        if not self._many and so_far > WORTH_ARROW:
            self._many = _ManyNames(self._listing.file, list(self._names))
        earlier, self._ids = self._ids, []
        if self._many:
            self._many.add(earlier, fields)
            return
        texts = [*(str(number) for ids in earlier for number in ids.tolist()), *fields.texts()]
        positions = [self._names.setdefault(text, len(self._names)) for text in texts]
        self._positions.append(np.array(positions, np.int32))

    def number(self) -> NDArray[np.int32]:
        """Give the listing its vertices, and return the position of each mention among them."""
        if self._ids:
            ids, self._ids = np.concatenate(self._ids), []
            return _number_ids(self._listing, ids)
        names, later = self._many.finish() if self._many else (list(self._names), [])
        positions, self._many = np.concatenate([*self._positions, *later]), None
        return _number_names(self._listing, names, positions)


class _ManyNames:
    """Numbers names in the order in which they first come, with Arrow's hash table."""

    def __init__(self, file: TextFile, known: list[str]) -> None:
        import pyarrow as pa

        self._file = file
        self._known = pa.array(known, pa.large_string())
        self._waiting: list[Any] = []
        self._positions: list[NDArray[np.int32]] = []

    def add(self, ids: list[np.ndarray], fields: Fields) -> None:
        import pyarrow as pa

        self._waiting += [*map(pa.array, ids), fields.to_arrow()]
        # Arrow builds its table anew in each call, so wait for many more names than it holds.
        if sum(map(len, self._waiting)) > 2**22 + 8 * len(self._known):
            self._look_up()

    def finish(self) -> tuple[list[str], list[NDArray[np.int32]]]:
        self._look_up()
        return self._known.to_pylist(), self._positions

    def _look_up(self) -> None:
        import pyarrow as pa

        waiting = [part.cast(pa.large_string()) for part in self._waiting]
        encoded = pa.chunked_array([self._known, *waiting]).dictionary_encode().combine_chunks()
        positions = np.asarray(np.from_dlpack(encoded.indices), np.int32)
        self._positions.append(positions[len(self._known) :])
        self._known, self._waiting = encoded.dictionary, []
        check_vertices(self._file, len(self._known))


class Neighbors:
    """The lines of a file that each name a vertex and its neighbors. Numbered as `Mentions` are."""

    def __init__(self, file: TextFile) -> None:
        self.listing = Listing(file)
        self.listed: set[str] = set()  # the vertices that have a line of their own
        self._positions: dict[str, int] = {}
        self._lines = array("q")  # on which each name first comes
        self._tails, self._heads = array("i"), array("i")

    def add(self, line: int, vertex: str, neighbors: Sequence[str]) -> None:
        known = self._positions
        tail, *heads = (known.setdefault(name, len(known)) for name in (vertex, *neighbors))
        self.listed.add(vertex)
        self._lines.extend([line] * (len(known) - len(self._lines)))
        self._tails.extend([tail] * len(heads))
        self._heads.extend(heads)
        check_vertices(self.listing.file, len(known))
        check_records(self.listing.file, len(self._heads))

    def unlisted(self) -> Iterator[tuple[int, str]]:
        """The neighbors that have no line of their own, each after the line that first has it."""
        mentions = zip(self._lines, self._positions, strict=True)
        return ((line, name) for line, name in mentions if name not in self.listed)

    def finish(self) -> Listing:
        listing, names = self.listing, list(self._positions)
        if not names:
            raise listing.file.error("the file lists no vertices.", len(listing.file.preview) or 1)
        if all(map(_PLAIN_NUMBER.fullmatch, names)):
            positions = _number_ids(listing, np.array(names, np.int64))
        else:
            positions = _number_names(listing, names, np.arange(len(names), dtype=np.int32))
        listing.add(positions[self._tails], positions[self._heads])
        listing.keep_once_if_mutual()
        return listing


class Declarations:
    """The nodes and edges of GML or GraphML, one by one. An edge may come before its nodes."""

    def __init__(self, file: TextFile) -> None:
        self.listing = Listing(file)
        self._mentioned: dict[str, int] = {}
        self._labels: dict[str, str | None] = {}
        self.undeclared: dict[str, int] = {}  # with the line that first mentions each
        self._ends = array("i")

    def add_node(self, name: str, line: int, label: str | None = None) -> None:
        if name in self._labels:
            raise self.listing.file.error(f"a second node has the id {excerpt(name)}.", line)
        self._labels[name] = label
        self.undeclared.pop(name, None)
        check_vertices(self.listing.file, len(self._labels))

    def add_edge(self, source: str, target: str, line: int) -> None:
        for name in (source, target):
            if name not in self._labels:
                self.undeclared.setdefault(name, line)
            self._ends.append(self._mentioned.setdefault(name, len(self._mentioned)))
        check_records(self.listing.file, len(self._ends) // 2)

    def finish(self, *, numbers: bool = False) -> Listing:
        """The vertices come as declared. With `numbers`, ids that all are numbers become ints."""
        listing, missing = self.listing, len(self.undeclared)
        listing.note(f"added {counted(missing, 'node')} that only edges mention", missing)
        labels = self._labels | dict.fromkeys(self.undeclared)
        position = {name: v for v, name in enumerate(labels)}
        ends = np.array([position[name] for name in self._mentioned], np.int32)[self._ends]
        listing.add(ends[::2], ends[1::2])
        listing.nodes = ints_if_plain(list(labels)) if numbers else list(labels)
        listing.use_labels(list(labels.values()))
        return listing


def ints_if_plain(names: list[str]) -> list[str] | list[int]:
    return list(map(int, names)) if all(map(_PLAIN_NUMBER.fullmatch, names)) else names


def _number_ids(listing: Listing, mentions: np.ndarray) -> NDArray[np.int32]:
    """Make the distinct ids the vertices, in rising order, and return each mention's position."""
    largest = int(mentions.max())
    if largest > 2**20 + 2 * len(mentions):  # too sparse for a table of all numbers
        ids, positions = np.unique(mentions, return_inverse=True)
    else:
        used = np.zeros(largest + 1, bool)
        used[mentions] = True
        ids = np.flatnonzero(used)
        if used[ids[0] :].all():
            positions = mentions - int(ids[0])
        else:
            positions = (np.cumsum(used, dtype=np.int32) - 1)[mentions]
    check_vertices(listing.file, len(ids))
    gapless = ids[-1] - ids[0] == len(ids) - 1
    listing.nodes = range(int(ids[0]), int(ids[-1]) + 1) if gapless else ids.tolist()
    return positions.astype(np.int32, copy=False)


def _number_names(
    listing: Listing, names: list[str], positions: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Make the names the vertices, with one for two spellings of the same name.

    Such are the two Unicode forms of é, and 2 and the 2.0 that pandas writes beside empty cells.
    """
    check_vertices(listing.file, len(names))
    keys = names
    if all(map(_WHOLE_NUMBER.fullmatch, names)):
        keys = [name.partition(".")[0] for name in names]
    elif not all(map(str.isascii, names)):
        keys = [unicodedata.normalize("NFC", name).replace("\xa0", " ").strip() for name in names]
    if keys is not names and len(set(keys)) < len(keys):
        first: dict[str, int] = {}
        merged = [first.setdefault(key, v) for v, key in enumerate(keys)]
        kept, renumbered = np.unique(merged, return_inverse=True)
        listing.note(f"merged {counted(len(keys) - len(kept), 'other spelling')} of a name")
        names, positions = [names[v] for v in kept], renumbered.astype(np.int32)[positions]
    _note_oddities(listing, names)
    listing.nodes = names
    return positions


def _note_oddities(listing: Listing, names: list[str]) -> None:
    """Names are kept as written, but say so where one looks like a slip of the pen."""
    # One call for all the names is far quicker than one for each; none has a NUL in it.
    folded = unicodedata.normalize("NFKC", "\0".join(names) + "\0").lower().replace(".\0", "\0")
    keys = folded.split("\0")[:-1]
    if keys != names and len(set(keys)) < len(keys):
        repeated = Counter(keys).most_common(1)[0][0]
        first, second, *_ = (n for n, key in zip(names, keys, strict=True) if key == repeated)
        listing.note(f"kept similar names apart, such as {excerpt(first)} and {excerpt(second)}")
    words = list(islice(filterfalse(is_number, names), 3))
    if 0 < len(words) < 3 <= len(names) - len(words):
        listing.note(f"took {' and '.join(map(excerpt, words))} for a vertex, among numbers")
