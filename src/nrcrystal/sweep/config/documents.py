"""Reading a YAML config, within limits.

Every value arrives as text and the config model converts it, so YAML's guesses (045 is octal,
1e-3 is a string, no is false) never apply.
"""

import itertools
import re
from pathlib import Path
from typing import Any

import yaml

from nrcrystal.errors import InputError
from nrcrystal.io.text import Lines

MOST_CHARACTERS, MOST_DEPTH, MOST_VALUES = 2_000_000, 20, 1_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_document(path: Path) -> dict[str, Any]:
    lines, size = [], 0
    for line in Lines(path):
        if (size := size + len(line)) > MOST_CHARACTERS:
            raise InputError(f"{path} is over {MOST_CHARACTERS:,} characters; move runs to a table")
        lines.append(line.replace("\xa0", " "))
    for index, line in enumerate(lines):
        if line.strip() and line.lstrip()[0] not in "#%" and not line.startswith("---"):
            if line[0].isalnum() and ":" not in line and len(lines) > index + 1:
                lines[index] = "\n"  # a title
            break
    try:
        _check_size(path, text := "".join(lines))
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        where = f"{path}, line {mark.line + 1}" if mark else path
        hint = "; indent with spaces, not tabs" * any(line.startswith("\t") for line in lines)
        raise InputError(f"{where} is not valid YAML: {problem}{hint}") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} holds no settings; it should have lines such as `sweep:`")
    return dict(_plain(path, root))


def _check_size(path: Path, text: str) -> None:
    """Count values as aliases would expand them, without expanding any."""
    sizes: dict[str | None, int] = {}
    total, opened = 0, list[tuple[str | None, int]]()
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            sizes[event.anchor] = MOST_VALUES  # an alias inside its own anchor never ends
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.NodeEvent):
            total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MOST_DEPTH:
            raise InputError(f"{path} is nested more than {MOST_DEPTH} levels deep")
        if total > MOST_VALUES:
            raise InputError(f"{path} expands to over {MOST_VALUES:,} values, aliases included")


def _plain(path: Path, node: yaml.Node, depth: int = 0) -> Any:
    where = f"{path}, line {node.start_mark.line + 1}"
    if depth > MOST_DEPTH:
        raise InputError(f"{where}: aliases nest more than {MOST_DEPTH} levels deep")
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value.lower() in ("", "~", "null") else node.value
    if isinstance(node, yaml.SequenceNode):
        if node.flow_style and _has_decimal_commas(node):
            mend = "write 22.5 for one value, and put a space after a comma between two"
            raise InputError(f"{where}: a comma in this list may be a decimal comma; {mend}")
        return [_plain(path, item, depth + 1) for item in node.value]
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, value = str(key_node.value)[:200], _plain(path, value_node, depth + 1)
        if key == "<<":
            for base in value if isinstance(value, list) else [value]:
                merged = (base if isinstance(base, dict) else {key: base}) | merged
        elif key in own:
            raise InputError(f"{path}, line {key_node.start_mark.line + 1}: {key} is set twice")
        else:
            own[key] = value
    return merged | own


def _has_decimal_commas(node: yaml.SequenceNode) -> bool:
    """Whether a list reads as [0, 22,5] or [0,5; 1,5] does, and not as [0,22,45]."""
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return False
    text = "".join(
        f"{a.value},{' ' * (b.start_mark.index - a.end_mark.index > 1)}"
        for a, b in itertools.pairwise([*node.value, *node.value[-1:]])
    )
    parts = re.split(r", |; ?", text[:-1])
    return len(parts) > 1 and any(re.fullmatch(r"-?\d+,\d+", part) for part in parts)
