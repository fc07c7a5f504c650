"""Drafts as a user meets them: written, answered by editing, and read."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import yaml

import coralcast
from coralcast.steps.new_study import draft_study


@dataclass
class Drafted:
    path: Path

    @property
    def text(self):
        return self.path.read_text(encoding="utf-8")

    @property
    def census(self):
        """With every scalar as text."""
        return yaml.load(self.text, yaml.BaseLoader)["census"]

    @property
    def doubts(self):
        """Those about the census, which are indented."""
        found = re.findall(r" # CHECK: (.*(?:\n *#   .*)*)", self.text)
        return [re.sub(r"\n *#   ", " ", each) for each in found]

    def asks(self, words):
        return any(words in doubt for doubt in self.doubts)

    def choose(self, *offers):
        for offer in offers:
            self.edit(f"# {offer}\n", f"{offer}\n")
        return self

    def explain(self, **codes):
        offer = re.search(r"# fates: .*", self.text)[0]
        return self.edit(offer, f"fates: {yaml.safe_dump(codes, default_flow_style=True).strip()}")

    def edit(self, old, new):
        assert self.text.count(old) == 1
        self.path.write_text(self.text.replace(old, new), encoding="utf-8")
        return self

    def read(self):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* × ")
            return coralcast.read_census(coralcast.load_study(self.path))

    def fates(self):
        counts = self.read().transitions["fate"].value_counts()
        return counts[counts > 0].to_dict()


def draft(file, folder):
    draft_study(file, folder / "study")
    drafted = Drafted(folder / "study/study.yaml")
    coralcast.load_study(drafted.path)
    return drafted


def draft_rows(folder, *lines, name="survey.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return draft(folder / name, folder)
