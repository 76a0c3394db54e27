"""Taking out of a config's text the comments that a change of its values has made false."""

import re
from collections.abc import MutableMapping
from typing import Any

import tomlkit

from udfc_rt.config.editing import differences
from udfc_rt.config.schema import Config

_HEADING = re.compile(r"\s*\[+\s*([\w.]+)\s*\]")
_DISABLED_KEY = re.compile(r"\s*#\s*(\w+)\s*=")
_DISABLED_CONTROL = re.compile(r"\s*#\s*\[channel\.control\]")


def without_stale_comments(old: Config, new: Config) -> Config:
    """`new`, whose control tables replace those of `old`, with only the comments that still hold.

    Out go the comments in the old control tables, those on a key that changes, and lines that
    show how a key or a control table that is now set could be written.
    """
    changed = [path for path, _, _ in differences(old.to_dict(), new.to_dict())]
    keys = {(path[0], path[1]) for path in changed if len(path) == 2}
    document = tomlkit.parse(_without_lines(old._text, keys))
    for table, name in keys:
        _drop_comments(document.get(str(table), {}), name)
    for channel in document.get("channel", []):
        _drop_comments(channel, "control")
    copy = new.model_copy()
    copy._text = tomlkit.dumps(document)
    return copy


def _drop_comments(table: MutableMapping[str, Any], name: Any) -> None:
    """Remove the comment at the end of this key's line, or of each line of its table."""
    item = table.get(name)
    for inner in item if isinstance(item, MutableMapping) else ():
        _drop_comments(table[name], inner)
    # tomlkit's `get` returns a boolean without its comment, and `item` returns it whole.
    item = getattr(table, "item", table.get)(name) if name in table else None
    if item is not None and hasattr(item, "trivia"):
        item.trivia.comment = item.trivia.comment_ws = ""


def _without_lines(text: str, keys: set[tuple[Any, Any]]) -> str:
    kept: list[str] = []
    comments: list[str] = []
    table = ""
    for line in [*text.splitlines(keepends=True), ""]:
        if line.lstrip().startswith("#"):
            disabled = _DISABLED_KEY.match(line)
            comments += [] if disabled and (table, disabled[1]) in keys else [line]
            continue
        heading, key = _HEADING.match(line), re.match(r"\s*(\w+)\s*=", line)
        table = heading[1] if heading else table
        # Comments directly above a line speak of that line.
        stale = table.startswith("channel.control") and bool(line.strip())
        stale |= bool(
            key and (table, key[1]) in keys and not any(map(_DISABLED_KEY.match, comments))
        )
        stale |= any(map(_DISABLED_CONTROL.match, comments))
        kept += [line] if stale else [*comments, line]
        comments = []
    return "".join(kept)
