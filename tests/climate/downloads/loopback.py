"""A guard that stops any lookup of, or connection to, a host other than 127.0.0.1."""

import os
import sys
from contextlib import contextmanager

HOST = "127.0.0.1"

_watches = []


class ForeignHostError(BaseException):
    """Not an `Exception`, so that no retry can swallow it."""


def check_event(event, arguments):
    """Python raises these audit events before it asks the system for anything."""
    if event in ("socket.connect", "socket.sendto"):
        address = arguments[1]
        host = address[0] if isinstance(address, tuple) else HOST
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    if _watches and host != HOST:
        raise ForeignHostError(f"{event}: {host}")


sys.addaudithook(check_event)


def without_proxies(environment):
    """A proxy would carry even a request for 127.0.0.1 to another machine."""
    kept = {name: text for name, text in environment.items() if not name.lower().endswith("_proxy")}
    return kept | {"no_proxy": "*", "NO_PROXY": "*"}


@contextmanager
def loopback_only():
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(without_proxies(before))
    _watches.append(True)
    try:
        yield
    finally:
        _watches.pop()
        os.environ.clear()
        os.environ.update(before)
