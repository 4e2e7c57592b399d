"""Writing a file so that it is either whole or untouched."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FULL_DISK = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class FullDiskError(OSError):
    def __str__(self) -> str:
        remedy = "Make room on the disk, then run the same command again."
        return f"Cannot write {self.filename}: {self.strerror}. {remedy}"


@contextmanager
def replacing(path: Path, *, staging: Path | None = None) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block succeeds.

    Its name starts with a dot, so Arrow and pandas pass over one that a crash leaves behind.
    polars does not, so a folder that is read as one table should name another as `staging`.
    """
    if staging is None or staging.stat().st_dev != path.parent.stat().st_dev:
        staging = path.parent  # a rename cannot leave its file system
    temporary = staging / f".{secrets.token_hex(8)}.tmp"
    try:
        yield temporary
        # Windows syncs only a file that is open for writing.
        with temporary.open("r+b" if os.name == "nt" else "rb") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno not in FULL_DISK or isinstance(error, FullDiskError):
            raise
        raise FullDiskError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
