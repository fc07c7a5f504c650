"""Whole, labelled lines, since several jobs share one terminal."""

import time
from typing import TextIO

_SECONDS_BETWEEN_UPDATES = 15


class Progress:
    def __init__(self, stream: TextIO, label: str) -> None:
        self._stream = stream
        self._label = label
        self._last_spoke = time.monotonic()

    def say(self, words: str) -> None:
        # The run's own count of jobs may be on this line.
        erase = "\x1b[K" if self._stream.isatty() else ""
        self._stream.write(f"{erase}{self._label}: {words}\n")
        self._stream.flush()
        self._last_spoke = time.monotonic()

    def say_now_and_then(self, words: str) -> None:
        if time.monotonic() - self._last_spoke >= _SECONDS_BETWEEN_UPDATES:
            self.say(words)


def megabytes(size: int | None) -> str:
    return "an unknown size" if size is None else f"{size / 1e6:,.1f} MB"
