"""What a directory knows of the user's files: their text in sources/, and the manifest's `code`.

`code` has, for each function, the fingerprint of the version that gives all its stored results, and
the folder with that version's text. A function that is not listed, as in formats 1 and 2, may have
had any version.
"""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from perfexp.errors import InputError, warn
from perfexp.harness.storage.contents import Contents
from perfexp.harness.user_code import UserFunction, import_function, is_users
from perfexp.output.files import replacing

FOLDER = "sources"


def fingerprint_of(contents: Contents, name: str) -> str | None:
    return contents.manifest.get("code", {}).get(name, {}).get("fingerprint")


def names_used(contents: Contents) -> set[str]:
    """The user's functions of which the directory holds results."""
    families = (row.family for row in contents.points.values() if row.graph_id)
    cells = (cell for cell in contents.cells.values() if contents.held(cell).batches)
    return {*filter(is_users, families), *(name for cell in cells for name in cell.functions)}


def import_kept(contents: Contents, name: str) -> UserFunction:
    """Only for a user who has said to trust the directory."""
    folder = contents.manifest.get("code", {}).get(name, {}).get("sources")
    if name.startswith("__main__:") or not name.partition(":")[2].replace(".", "").isidentifier():
        kept = f" Its files are in {contents.directory / folder}." if folder else ""
        raise InputError(f"{name} cannot be imported. Run its script or notebook.{kept}")
    return import_function(name, (contents.directory / folder).absolute() if folder else None)


def keep(
    store: Contents, functions: Mapping[str, UserFunction], studies: Mapping[str, bytes]
) -> None:
    """Call it once the stored results are known to be those of these functions."""
    files = dict(studies)
    for function in functions.values():
        files |= function.source.files
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()
    folder = f"{FOLDER}/{digest[:12]}" if files else None
    _write(store.directory, {f"{folder}/{name}": text for name, text in files.items()})
    store.manifest["history"][-1]["sources"] = folder
    for name, each in functions.items():
        store.manifest["code"][name] = {"fingerprint": each.source.fingerprint, "sources": folder}


def join(store: Contents, everyone: Sequence[Contents]) -> dict[str, dict[str, str | None]]:
    """The `code` of a merger, whose files it copies. Refuses two versions of one function."""
    joined = {name: r for source in everyone for name, r in source.manifest.get("code", {}).items()}
    used = [(source, names_used(source)) for source in everyone]
    for name in sorted(set().union(*(names for _, names in used))):
        holders = {fingerprint_of(source, name): source for source, names in used if name in names}
        where = " and ".join(str(source.directory) for source in holders.values())
        remedy = "`perfexp run out=DIR --import-code` rechecks a directory with today's code"
        pythons = [fingerprint.partition("-")[0] for fingerprint in holders if fingerprint]
        if len(set(pythons)) < len(pythons):
            raise InputError(
                f"{where} were run with different versions of {name}. {remedy}: do so for each, "
                "with redo=true where the results differ, and then merge."
            )
        if len(holders) == 1 and None not in holders:
            joined[name] = next(iter(holders.values())).manifest["code"][name]
            continue
        joined[name] = joined.get(name, {}) | {"fingerprint": None}
        if sum(name in names for _, names in used) > 1:
            warn(f"Nothing shows that these sweeps had the same {name}. {remedy}.")
    for home in (source.directory for source in everyone):
        paths = (p for p in (home / FOLDER).rglob("*") if p.is_file() and not p.is_symlink())
        _write(store.directory, {str(path.relative_to(home)): path.read_bytes() for path in paths})
    return joined


def _write(directory: Path, files: Mapping[str, bytes]) -> None:
    for name, text in files.items():
        if not (path := directory / name).is_file() or path.read_bytes() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, staging=directory) as temporary:
                temporary.write_bytes(text)
