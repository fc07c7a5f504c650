"""Flags that qualify a result. They travel as data, from their stage to the report."""

from dataclasses import dataclass
from typing import Literal

from coralcast.errors import shortened

Severity = Literal["warning", "info"]


@dataclass(frozen=True)
class Note:
    """`check` names the kind of finding, in snake_case; `message` is whole sentences."""

    check: str
    message: str
    severity: Severity = "warning"
    environment: str = ""
    """The one that it is about, if it is about only one."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", shortened(self.message))
