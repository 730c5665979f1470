"""TLS, and telling which addresses need none."""

import ipaddress
import socket
import ssl
from pathlib import Path

from streamer.model.errors import InputError, Source


def load_tls(certificate: Path, key: Path | None) -> ssl.SSLContext:
    def no_password() -> str:
        raise InputError("the private key is encrypted; give one that is not", Source(files[-1]))

    files = [certificate, *filter(None, [key])]
    for path in files:
        if not path.is_file():
            raise InputError("there is no such file", Source(path))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, no_password)
    except OSError as error:
        named = " and ".join(map(str, files))
        raise InputError(f"{named}: no PEM certificate with its private key ({error})") from error
    return context


def is_loopback(host: str) -> bool:
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot find the host {host!r}: {error}") from error
    return all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)
