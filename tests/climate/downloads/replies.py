"""What the local archive sends, and the ways that it can go wrong."""

import json
import time
from dataclasses import dataclass, field, replace
from http import HTTPStatus

SILENCE_SECONDS = 0.2


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    sent: int | None = None
    """How many bytes go out before the connection closes."""
    states_length: bool = True


def json_reply(content):
    return Reply(json.dumps(content).encode(), headers={"Content-Type": "application/json"})


def error_reply(code, message="Try again.", **headers):
    """In ERDDAP's format."""
    text = json.dumps(f"{HTTPStatus(code).phrase}: {message}")
    return Reply(f"Error {{\n    code={code};\n    message={text};\n}}\n".encode(), code, headers)


# A fault takes the right reply, and gives the one to send. None drops the connection.


def status(code, message="Try again.", retry_after=None):
    headers = {"Retry-After": retry_after} if retry_after else {}
    return lambda _: error_reply(code, message, **headers)


def cut_after(size, states_length=True):
    """A negative size counts from the end. With no stated length, HTTP cannot show the cut."""
    return lambda reply: replace(reply, sent=size, states_length=states_length)


def last_line_lost(reply):
    return replace(reply, body=b"".join(reply.body.splitlines(keepends=True)[:-1]))


def web_page(content_type="text/html"):
    page = b"<!DOCTYPE html>\n<html><body>Down for maintenance</body></html>\n"
    return lambda _: Reply(page, headers={"Content-Type": content_type})


def last_byte_flipped(reply):
    return replace(reply, body=reply.body[:-1] + bytes([reply.body[-1] ^ 1]))


def dropped(_):
    return None


def silent(_):
    time.sleep(SILENCE_SECONDS)


def edited(change):
    """`change` alters a page of search results in place."""

    def fault(reply):
        change(page := json.loads(reply.body))
        return json_reply(page)

    return fault
