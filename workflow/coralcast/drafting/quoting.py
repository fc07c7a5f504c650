"""Users' text as YAML on one line, which serves in a value and in a comment alike."""

import math
import re

import yaml


class _OneLine(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    if re.fullmatch("[12][0-9]{3}", text):
        return dumper.represent_int(int(text))
    # Only double quotes can escape a line break.
    style = None if text.isprintable() else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


_OneLine.add_representer(str, _text)


def as_yaml(value: object) -> str:
    # Inside a list, commas and brackets get the quotes that they would need anywhere.
    text = yaml.dump(
        [value],
        Dumper=_OneLine,
        default_flow_style=True,
        allow_unicode=True,
        sort_keys=False,
        width=math.inf,
    )
    return text.rstrip("\n")[1:-1]


def printable(text: str) -> str:
    """Text that cannot end a comment, nor steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
