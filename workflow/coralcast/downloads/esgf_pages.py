"""A watch on the pages of one search, beneath intake-esgf.

Left alone, it waits for ever on a silent Solr index, asks for ever for a page that comes back
empty, and does not count what arrived.
"""

from typing import Any

import requests
from requests.adapters import HTTPAdapter

from coralcast.downloads.web import PassingError, check_status, network_failures, timeouts
from coralcast.study.downloads import Patience


class CheckedPages(HTTPAdapter):
    """Raises only `ServerError`s, which pass through the Globus client's own retries."""

    def __init__(self, patience: Patience) -> None:
        super().__init__()
        self._patience = patience
        self._arrived = 0
        self._total = 0

    def send(
        self, request: requests.PreparedRequest, *args: Any, **options: Any
    ) -> requests.Response:
        with network_failures():
            options["timeout"] = timeouts(self._patience)
            response = super().send(request, *args, **options)
            check_status(response)
            if not response.is_redirect:
                self._count(response)
        return response

    def check_all_arrived(self) -> None:
        if self._arrived != self._total:
            raise PassingError(f"listed {self._arrived} of the {self._total} records that it found")

    def _count(self, response: requests.Response) -> None:
        try:
            page = response.json()
            if "gmeta" in page:
                records, total = page["gmeta"], page["total"]
            else:
                records, total = page["response"]["docs"], page["response"]["numFound"]
            self._total = max(self._total, total)
            partial = page.get("responseHeader", {}).get("partialResults")
        except (ValueError, KeyError, TypeError) as error:
            raise PassingError("sent something other than search results") from error
        if partial:
            raise PassingError("could search only a part of the archive")
        self._arrived += len(records)
        if not records or self._arrived > self._total:
            self.check_all_arrived()
