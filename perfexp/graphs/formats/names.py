"""Numbering the vertices of a file that calls them by name.

If all names are plain whole numbers, the vertices are those ints in rising order. Otherwise they
are the texts, in the order in which they first come.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, filterfalse, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.formats.listing import GraphFile, Listing
from perfexp.output.wording import counted
from perfexp.text.cells import as_whole, excerpt, is_number
from perfexp.text.rows import WORTH_ARROW, Fields

Neighbors = tuple[int, str, Sequence[str]]  # a line, the vertex on it, and its neighbors

_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")
_WHOLE_NUMBER = re.compile(r"-?[0-9]+(\.0+)?|-?[0-9](\.[0-9]+[eE]\+?|[eE]\+)[0-9]{1,2}")


def ints_if_plain(names: list[str]) -> list[Any]:
    return list(map(int, names)) if all(map(_PLAIN_NUMBER.fullmatch, names)) else names


def from_neighbors(file: GraphFile, lists: Iterable[Neighbors], unlisted: str = "") -> Listing:
    """With `unlisted`, each vertex must have one list of its own; it is the remedy if not."""
    listing, position = Listing(file), dict[str, int]()
    tails, heads, listed, first_lines = [], [], set(), dict[int, int]()
    for line, vertex, neighbors in lists:
        tail, *others = (position.setdefault(name, len(position)) for name in (vertex, *neighbors))
        tails += [tail] * len(others)
        heads += others
        if unlisted and tail in listed:
            raise file.error(f"a second list starts with {excerpt(vertex)}. {unlisted}", line)
        listed.add(tail)
        first_lines.setdefault(len(position), line)  # by the number of names so far
    for name, v in position.items() if unlisted else []:
        if v not in listed:
            line = next(line for known, line in first_lines.items() if known > v)
            raise file.error(f"{excerpt(name)} has no list of its own. {unlisted}", line)
    if not position:
        raise file.error("the file lists no vertices.", len(file.preview) or 1)
    positions = _number_names(listing, list(position))
    listing.add(positions[tails], positions[heads]).keep_once_if_mutual()
    return listing


def number_mentions(listing: Listing, blocks: Iterable[Fields]) -> NDArray[np.int32]:
    """Give the listing its vertices, and return the position of each field's among them."""
    parts: list[Any] = []
    for fields in blocks:
        if (ids := fields.plain_numbers()) is not None:
            parts.append(ids.astype(np.int32) if ids.max(initial=0) < 2**31 else ids)
        else:
            parts.append(fields.to_arrow() if len(fields) > WORTH_ARROW else fields.texts())
    if not sum(map(len, parts)):
        raise listing.file.error("the file lists no edges.", len(listing.file.preview))
    if all(isinstance(part, np.ndarray) for part in parts):
        return _number_ids(listing, np.concatenate(parts))
    if sum(map(len, parts)) <= WORTH_ARROW:
        known: dict[str, int] = {}
        positions: Any = [known.setdefault(str(name), len(known)) for name in chain(*parts)]
        return _number_names(listing, list(known))[positions]
    import pyarrow as pa

    for at, part in enumerate(parts):  # in place, to free each as it is copied
        parts[at] = (part if isinstance(part, pa.Array) else pa.array(part)).cast(pa.large_string())
    encoded = pa.chunked_array(parts).dictionary_encode().combine_chunks()
    positions = np.from_dlpack(encoded.indices)
    return _number_names(listing, encoded.dictionary.to_pylist())[positions]


def _number_ids(listing: Listing, mentions: np.ndarray) -> NDArray[np.int32]:
    """Make the distinct ids the vertices, in rising order, and return each mention's position."""
    if (largest := int(mentions.max())) > 2**20 + 2 * len(mentions):  # too sparse for a table
        ids, positions = np.unique(mentions, return_inverse=True)
    else:
        used = np.zeros(largest + 1, bool)
        used[mentions] = True
        ids, positions = np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[mentions]
    listing.file.check_limit(len(ids), "vertices")
    gapless = ids[-1] - ids[0] == len(ids) - 1
    listing.nodes = range(int(ids[0]), int(ids[-1]) + 1) if gapless else ids.tolist()
    return positions.astype(np.int32, copy=False)


def _number_names(listing: Listing, names: list[str]) -> NDArray[np.int32]:
    """The same for distinct texts, with one vertex for two spellings of the same name.

    Such are the two Unicode forms of é, 2 and the 2.0 that pandas writes beside empty cells, and
    100000 and the 1e+05 that R writes for it.
    """
    if (ids := ints_if_plain(names)) is not names:
        return _number_ids(listing, np.array(ids))
    listing.file.check_limit(len(names), "vertices")
    keys, positions = names, np.arange(len(names), dtype=np.int32)
    if all(map(_WHOLE_NUMBER.fullmatch, names)):
        keys = list(map(_spelled_out, names))
    elif not all(map(str.isascii, names)):
        keys = [unicodedata.normalize("NFC", name).replace("\xa0", " ").strip() for name in names]
    if keys is not names and len(set(keys)) < len(keys):
        listing.note(f"merged {counted(len(keys) - len(set(keys)), 'other spelling')} of a name")
        if any("e" in name.lower() for name in names) and (ids := ints_if_plain(keys)) is not keys:
            return _number_ids(listing, np.array(ids))
        first: dict[str, int] = {}
        merged = [first.setdefault(key, v) for v, key in enumerate(keys)]
        kept, renumbered = np.unique(merged, return_inverse=True)
        names, positions = [names[v] for v in kept], renumbered.astype(np.int32)[positions]
    _note_oddities(listing, names)
    listing.nodes = names
    return positions


def _spelled_out(number: str) -> str:
    if "e" not in number.lower():
        return number.partition(".")[0]  # and 007 stays apart from 7
    return number if (whole := as_whole(number)) is None else str(whole)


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
