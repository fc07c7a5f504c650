"""ESGF's two kinds of index, and its data nodes."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from tests.climate.downloads.replies import Reply, json_reply


@dataclass(frozen=True)
class Published:
    """A file on disk, with its facets. Its CMIP name must end in its months: _201501-210012.nc."""

    path: Path
    model: str
    experiment: str
    member: str = "r1i1p1f1"
    project: str = "CMIP6"
    grid: str = "gn"
    version: str = "20190101"
    nodes: tuple[str, ...] = ("origin",)
    """The first holds the original, and the others replicas."""
    checksum: str | None = "SHA256"
    title: str | None = None
    """Its name in the index, if not that of `path`."""
    listed: bool = True
    """If not, its data set counts it but the index has lost its record."""
    lost_at: str = ""
    """The one node whose record of it is lost."""
    retracted: bool = False
    superseded_at: tuple[str, ...] = ()
    """The nodes that do not call it the latest. Others do, as a replica that falls behind does."""


def _facets(file):
    if file.project == "CMIP5":
        return {
            "project": "CMIP5",
            "product": "output1",
            "institute": "LAB",
            "model": file.model,
            "experiment": file.experiment,
            "time_frequency": "mon",
            "realm": "ocean",
            "cmor_table": "Omon",
            "ensemble": file.member,
        }
    return {
        "project": "CMIP6",
        "activity_drs": "CMIP" if file.experiment == "historical" else "ScenarioMIP",
        "institution_id": "LAB",
        "source_id": file.model,
        "experiment_id": file.experiment,
        "member_id": file.member,
        "table_id": "Omon",
        "variable_id": file.path.name.split("_")[0],
        "grid_label": file.grid,
    }


class Esgf:
    def __init__(self, files, address):
        self.files = list(files)
        self.address = address
        self.hosts = {}
        """Node: its address, where it has a server of its own."""
        self.page_size = 3
        self.honours_range = True

    def solr(self, query):
        start = int(query.pop("offset", [0])[0])
        size = min(int(query.pop("limit", [10])[0]), self.page_size)
        found = self._matching({k: v for k, v in query.items() if k not in ("format", "distrib")})
        page = {"numFound": len(found), "start": start, "docs": found[start : start + size]}
        return json_reply({"responseHeader": {"status": 0}, "response": page})

    def globus(self, query):
        found = self._matching({each["field_name"]: each["values"] for each in query["filters"]})
        start = int(query.get("marker", 0))
        stop = start + min(query["limit"], self.page_size)
        page = [{"subject": doc["id"], "entries": [{"content": doc}]} for doc in found[start:stop]]
        more = stop < len(found)
        return json_reply(
            {"gmeta": page, "total": len(found), "has_next_page": more, "marker": str(stop)}
        )

    def data(self, path, byte_range):
        content = self.files[int(path.split("/")[3])].path.read_bytes()
        if not (byte_range and self.honours_range):
            return Reply(content)
        start = int(re.fullmatch(r"bytes=(\d+)-", byte_range)[1])
        if start >= len(content):
            return Reply(status=416)
        span = f"bytes {start}-{len(content) - 1}/{len(content)}"
        return Reply(content[start:], 206, {"Content-Range": span})

    def _matching(self, filters):
        def words(value):
            return {str(each).lower() for each in (value if isinstance(value, list) else [value])}

        def has(document, name, values):
            if name in ("latest", "retracted"):
                return words(document[name]) & words(values)
            held = document.get(name, [])
            return set(held if isinstance(held, list) else [held]) & set(values)

        return [doc for doc in self._documents() if all(has(doc, *f) for f in filters.items())]

    def _documents(self):
        datasets, files = {}, []
        for number, file in enumerate(self.files):
            content, facets = file.path.read_bytes(), _facets(file)
            variable = file.path.name.split("_")[0]
            for node in file.nodes:
                dataset_id = f"{'.'.join(facets.values())}.v{file.version}|{node}"
                shared = {name: [value] for name, value in facets.items()}
                shared |= {"latest": node not in file.superseded_at, "retracted": file.retracted}
                shared |= {"data_node": node}
                shared |= {"replica": node != file.nodes[0], "version": "1"}
                empty = {"type": "Dataset", "id": dataset_id, "number_of_files": 0, "variable": []}
                dataset = datasets.setdefault(dataset_id, shared | empty)
                dataset["number_of_files"] += 1
                dataset["variable"] = sorted({*dataset["variable"], variable})
                link = f"{self.hosts.get(node, self.address)}/data/{node}/{number}/{file.path.name}"
                record = {
                    "type": "File",
                    "id": f"{number}.{dataset_id}",
                    "dataset_id": dataset_id,
                    "title": file.title or file.path.name,
                    "variable": [variable],
                    "size": len(content),
                    "url": [
                        f"{link}.html|application/opendap-html|OPENDAP",
                        f"{link}|application/netcdf|HTTPServer",
                    ],
                }
                if file.checksum:
                    record["checksum_type"] = [file.checksum]
                    record["checksum"] = [hashlib.new(file.checksum, content).hexdigest()]
                files += [shared | record] if file.listed and node != file.lost_at else []
        return [*datasets.values(), *reversed(files)]
