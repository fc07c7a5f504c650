"""ESGF, ERDDAP and plain files on 127.0.0.1, for tests in this process or in another.

files = [Published(path, "CESM2", "historical"), Published(other, "CESM2", "ssp585")]
with serving(files, Ocean(daily_series, is_land=lambda north, east: east < 153.1)) as archive:
    study["climate"]["download"] = archive.download_settings()
    subprocess.run([...], env=guarded_environment())
"""

import json
import os
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from urllib.parse import parse_qs, unquote, urlsplit

from tests.climate.downloads.fake_erddap import Ocean, dds, griddap
from tests.climate.downloads.fake_esgf import Esgf, Published
from tests.climate.downloads.loopback import HOST, without_proxies
from tests.climate.downloads.replies import Reply, error_reply

__all__ = ["Archive", "Ocean", "Published", "guarded_environment", "serving"]

QUICK = {"retries": 2, "backoff_seconds": 0, "timeout_seconds": 20}


class Archive:
    def __init__(self, files, ocean, address):
        self.address = address
        self.solr = address
        self.globus = f"{address}/v1/index/local"
        self.erddap = f"{address}/erddap/griddap/NOAA_DHW"
        self.esgf = Esgf(files, address)
        self.ocean = ocean
        self.shelf = {}
        """Name: bytes, served under /files/ at any depth."""
        self.requests = []
        """Each one's path and query, then its Range or its body if it has one."""
        self._faults = []

    def cmip_settings(self, **keys):
        """By default, for every model and experiment that is published."""
        files = self.esgf.files
        return {
            "project": files[0].project,
            "models": sorted({file.model for file in files}),
            "experiments": sorted({file.experiment for file in files}),
            "servers": [self.globus],
            **QUICK,
            **keys,
        }

    def coraltemp_settings(self, **keys):
        return {"servers": [self.erddap], **QUICK, **keys}

    def download_settings(self):
        """The study's `climate.download`, with no default address left on."""
        cmip = {"cmip": self.cmip_settings()} if self.esgf.files else {}
        return cmip | ({"coraltemp": self.coraltemp_settings()} if self.ocean else {})

    def fail(self, containing, fault, times=1, after=0):
        """Spoil requests that contain some text, once `after` of them have gone well."""
        self._faults.append((containing, fault, range(after, after + times), []))

    def asked(self, containing):
        return [request for request in self.requests if containing in request]

    def answer(self, target, byte_range, body):
        request = f"{unquote(target)} {byte_range or body}".strip()
        self.requests.append(request)
        reply = self._right_reply(target, byte_range, body)
        for containing, fault, turns, seen in self._faults:
            if containing in request:
                seen.append(request)
                if len(seen) - 1 in turns:
                    return fault(reply)
        return reply

    def _right_reply(self, target, byte_range, body):
        _, _, path, query, _ = urlsplit(target)
        if path == "/esg-search/search":
            return self.esgf.solr(parse_qs(query))
        if path == "/v1/index/local/scroll":
            return self.esgf.globus(json.loads(body))
        if path.startswith("/data/"):
            return self.esgf.data(path, byte_range)
        if path.startswith("/files/") and Path(path).name in self.shelf:
            return Reply(self.shelf[Path(path).name], headers={"Content-Type": "text/plain"})
        if path.startswith("/moved/"):
            return Reply(status=307, headers={"Location": target.removeprefix("/moved")})
        if "[" in query:
            return error_reply(400, "Invalid character found in the request target.")
        if path == "/erddap/griddap/NOAA_DHW.dds" and self.ocean:
            return dds(self.ocean)
        if path == "/erddap/griddap/NOAA_DHW.csv" and self.ocean:
            return griddap(self.ocean, unquote(query))
        return error_reply(404, f"Currently unknown datasetID={Path(path).stem}")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        reply = self.server.archive.answer(self.path, self.headers.get("Range"), body)
        if reply is None:
            return
        with suppress(ConnectionError):
            self.send_response(reply.status)
            length = {"Content-Length": len(reply.body)} if reply.states_length else {}
            for name, value in (reply.headers | length).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body[: reply.sent])

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@contextmanager
def serving(files=(), ocean=None):
    # `HTTPServer` would look its own name up.
    with ThreadingTCPServer((HOST, 0), _Handler) as server:
        server.archive = Archive(files, ocean, f"http://{HOST}:{server.server_address[1]}")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server.archive
        finally:
            server.shutdown()
            thread.join()


def guarded_environment():
    """For a subprocess: it and its Python children use no proxy, and reach only 127.0.0.1."""
    paths = [str(Path(__file__).parent / "startup"), os.environ.get("PYTHONPATH")]
    return without_proxies(os.environ) | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
