"""Where a scheduler listens, whom it lets in, and how many sockets it may hold."""

import resource
import shutil
import socket
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security

from perfexp.errors import InputError, InputWarning, unknown_name

LOOPBACK = "127.0.0.1"

_FILES_BESIDE_WORKERS = 128


def address_of(interface: str) -> str:
    addresses = _addresses()
    if interface not in addresses:
        raise unknown_name("network interface with an IPv4 address", interface, addresses)
    return addresses[interface]


def own_address() -> str:
    """Dask's own guess is the route to a public host, and it would listen on every interface."""
    with suppress(OSError):
        named = socket.gethostbyname(socket.gethostname())
        if not ip_address(named).is_loopback:  # Debian and Ubuntu give the name to 127.0.1.1
            return named
    outward = {name: at for name, at in _addresses().items() if not ip_address(at).is_loopback}
    if len(outward) == 1:
        ((name, address),) = outward.items()
        print(f"Workers will reach this machine at {address} ({name}).", file=sys.stderr)
        return address
    if outward:
        message = (
            "This machine's name leads to no network, so only jobs that run on it can connect. "
            f"For others, set cluster.interface to one of {', '.join(outward)}."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return LOOPBACK


def _addresses() -> dict[str, str]:
    return {
        name: found[0]
        for name, entries in psutil.net_if_addrs().items()
        if (found := [entry.address for entry in entries if entry.family == socket.AF_INET])
    }


def check_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another cluster.port."
        ) from None


def allow_open_files(workers: int, each: int) -> None:
    """Raise this process's limit, which is often 1,024, to what `workers` need."""
    needed = _FILES_BESIDE_WORKERS + each * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = sys.maxsize if hard == resource.RLIM_INFINITY else hard
    if needed > most:
        fit = max((most - _FILES_BESIDE_WORKERS) // each, 0)
        raise InputError(
            f"{workers:,} workers need {needed:,} open files, but the hard limit (ulimit -Hn) is "
            f"{most:,}. Have it raised, or set cluster.workers to at most {fit:,}."
        )
    if soft != resource.RLIM_INFINITY and soft < 2 * needed:
        with suppress(ValueError, OSError):  # macOS has a lower limit than it reports
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(2 * needed, most), hard))


def fresh_keys() -> Security:
    """A key for one sweep. Without it, a scheduler runs the code of whoever connects.

    Dask's own is valid from this second on, so a node whose clock is behind would refuse it.
    """
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=perfexp")
    valid = now - timedelta(days=365), now + timedelta(days=3650)
    unsigned = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), *valid
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    certificate = unsigned.sign(key, hashes.SHA256()).public_bytes(pem)
    roles = {
        f"tls_{role}_{part}": value.decode()
        for role in ("client", "scheduler", "worker")
        for part, value in (("cert", certificate), ("key", private))
    }
    return Security(require_encryption=True, tls_ca_file=certificate.decode(), **roles)


def key_files(directory: Path) -> tuple[Path, Path]:
    return directory / ".tls" / "certificate.pem", directory / ".tls" / "key.pem"


@contextmanager
def keys_in(directory: Path) -> Iterator[Security]:
    """Fresh keys as files that only their owner can read, for as long as the block lasts."""
    certificate, key = key_files(directory)
    shutil.rmtree(key.parent, ignore_errors=True)
    key.parent.mkdir(mode=0o700)
    try:
        keys = fresh_keys()
        for path, part in (certificate, "cert"), (key, "key"):
            path.touch(mode=0o600)
            path.write_text(keys.get_tls_config_for_role("worker")[part])
        yield keys
    finally:
        shutil.rmtree(key.parent, ignore_errors=True)
