"""The text of a board file's entries."""

import json
import re
from typing import Any

import yaml

from .description import Table


class _Dumper(yaml.SafeDumper):
    """Writes text without quotes where it can, as the solver does not tell text from numbers."""

    yaml_implicit_resolvers = {}


_Dumper.add_representer(Table, yaml.SafeDumper.represent_dict)


def flow(value: Any) -> str:
    text = yaml.dump(
        value,
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=96,
    )
    return text.strip().replace("\n", "\n    ")


def with_shape(keys: str, shape: dict[str, Any]) -> str:
    """Adds to a mapping's text. PyYAML would take minutes for the vertices of a large layout."""
    text = keys.removesuffix("}") + ", " + json.dumps(shape).replace('"', "")[1:]
    return re.sub(r"(.{70,}?[]}],) ", r"\1\n    ", text)


def section(key: str, items: list[str]) -> str:
    return "\n  - ".join([f"{key}:", *items]) if items else ""


def some(names: list[str], most: int = 4) -> str:
    """The start of a list, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
