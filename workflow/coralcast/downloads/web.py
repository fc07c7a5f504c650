"""Which failures of a request may pass, and how long to wait for them to."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import TypeVar
from urllib.parse import urlsplit

import requests
import urllib3

from coralcast.downloads.progress import Progress
from coralcast.errors import InputError
from coralcast.study.downloads import Patience

_LONGEST_BACKOFF_SECONDS = 120
_LONGEST_RETRY_AFTER_SECONDS = 900
_LONGEST_CONNECT_SECONDS = 30
_LONGEST_QUOTE = 300

Answer = TypeVar("Answer")


class ServerError(Exception):
    """A failure that asking again will not mend. `reason` follows the server's name."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.status = status


class PassingError(ServerError):
    """A failure that may pass."""

    def __init__(self, reason: str, wait_seconds: float = 0, advanced: bool = False) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds
        self.advanced = advanced
        """The attempt got further than any before it, so it does not count as a failure."""


class GaveUpError(Exception):
    """Every address has failed."""

    def __init__(self, failures: dict[str, ServerError]) -> None:
        reasons = (f"{host(address)} {error.reason}" for address, error in failures.items())
        super().__init__("; ".join(dict.fromkeys(reasons)))
        self.statuses = {error.status for error in failures.values()}


def host(address: str) -> str:
    return urlsplit(address).netloc.rpartition("@")[2]


def timeouts(patience: Patience) -> tuple[float, float]:
    return min(patience.timeout_seconds, _LONGEST_CONNECT_SECONDS), patience.timeout_seconds


@contextmanager
def network_failures() -> Iterator[None]:
    """Turns what `requests` raises into a `ServerError`."""
    try:
        yield
    except requests.exceptions.SSLError as error:
        if "CERTIFICATE" in str(error):
            raise ServerError("has a certificate that cannot be verified") from error
        raise PassingError("broke off the secure connection") from error
    except requests.TooManyRedirects as error:
        raise ServerError("redirects without end") from error
    except requests.Timeout as error:
        raise PassingError("did not answer in time") from error
    except requests.ConnectionError as error:
        raise PassingError("could not be reached, or dropped the connection") from error
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        if isinstance(error, ValueError):
            raise ServerError(f"has an address that cannot be used ({error})") from error
        raise PassingError("cut its answer off") from error


def check_status(response: requests.Response) -> None:
    status = response.status_code
    if status < 400:
        return
    reason = f"answered {status} ({_explanation(response)})"
    if status not in (408, 429) and status < 500:
        raise ServerError(reason, status)
    wait = _retry_after_seconds(response.headers.get("Retry-After", ""))
    if wait > _LONGEST_RETRY_AFTER_SECONDS:
        raise ServerError(f"{reason} and asks to be left for {wait / 60:.0f} minutes", status)
    raise PassingError(reason, wait)


def _explanation(response: requests.Response) -> str:
    """ERDDAP gives its reasons as `Error { code=404; message="…"; }`."""
    found = re.search(r'message="(.*)";', response.text, flags=re.DOTALL)
    words = found[1].replace('\\"', '"').replace("\\n", " ") if found else response.reason
    words = " ".join(re.sub(r"[\x00-\x1f]", " ", words or "no reason given").split())
    return words if len(words) <= _LONGEST_QUOTE else f"{words[:_LONGEST_QUOTE]}…"


def _retry_after_seconds(header: str) -> float:
    if header.strip().isdecimal():
        return float(header)
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0


def patiently(
    attempt: Callable[[str], Answer],
    addresses: Sequence[str],
    patience: Patience,
    progress: Progress,
) -> Answer:
    """The first answer from any of the addresses. Each has its turn before any wait."""
    failures: dict[str, ServerError] = {}
    hopeful = list(addresses)
    retries = 0
    while True:
        passing: dict[str, PassingError] = {}
        for address in hopeful:
            try:
                with network_failures():
                    return attempt(address)
            except ServerError as error:
                failures[address] = error
                if isinstance(error, PassingError):
                    passing[address] = error
        advanced = any(error.advanced for error in passing.values())
        if not passing or (retries >= patience.retries and not advanced):
            raise GaveUpError(failures)
        retries = 0 if advanced else retries + 1
        backoff = min(patience.backoff_seconds * 2 ** max(retries - 1, 0), _LONGEST_BACKOFF_SECONDS)
        wait = max(backoff, *(error.wait_seconds for error in passing.values()))
        progress.say(f"{GaveUpError(dict(passing))}; trying again in {wait:.0f} s")
        sleep(wait)
        hopeful = list(passing)


def from_first_server(
    fetch: Callable[[str], Answer], servers: Sequence[str], progress: Progress
) -> Answer:
    """If all fail, the error gives each distinct cause and each distinct remedy."""
    errors: list[InputError] = []
    for server in servers:
        if errors:
            progress.say(f"{errors[-1].cause} Turning to {host(server)}.")
        try:
            return fetch(server)
        except InputError as error:
            errors.append(error)
    causes = dict.fromkeys(error.cause for error in errors)
    remedies = dict.fromkeys(error.remedy for error in errors)
    raise InputError(errors[0].place, " Also, ".join(causes), " ".join(remedies)) from errors[0]
