"""Logs from a serial terminal, which put a stamp before each line or a label before each value."""

import re

_ARROW = re.compile(r"(?m)(?<=\d) -> ")
_LABEL = re.compile(r"(?<![\w:.-])([^\W\d][\w()\[\]/]*) ?[:=] *(?=[-+]?\.?\d)")


def as_table(text: str) -> tuple[str, list[str]]:
    """The same lines as plain cells, and the labels that were taken out."""
    starts = [len(text) * eighths // 8 for eighths in (3, 5, 7)]  # away from a preamble
    probes = [[*text[start : start + 4000].split("\n"), ""][1] for start in starts]
    labels = _LABEL.findall(probes[0])
    if not labels or any(_LABEL.findall(line) != labels for line in probes):
        labels = []
    if all(_ARROW.search(line) for line in probes):
        values = _ARROW.split(probes[0])[-1]
        text = _ARROW.sub(next((mark for mark in "\t;," if mark in values), " "), text)
    if labels:
        text = _LABEL.sub(lambda match: "" if match[1] in labels else match[0], text)
    return text, labels
