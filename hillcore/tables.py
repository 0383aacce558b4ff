"""Rows of strings, as aligned text and as Markdown."""

import re
from collections.abc import Callable, Sequence

Lines = Sequence[Sequence[str]]  # The header comes first.


def plain_table(lines: Lines, justify: Callable[[str, int], str]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    ruled = [lines[0], ["-" * width for width in widths], *lines[1:]]
    return "\n".join("  ".join(map(justify, line, widths)).rstrip() for line in ruled)


def markdown_table(lines: Lines, rules: Sequence[str]) -> str:
    """`rules` has ``:--`` or ``--:`` for each column."""
    header, *body = ([*map(escaped, line)] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rules, *body))


def escaped(text: str) -> str:
    """Text in which Markdown will take nothing up."""
    return re.sub(r"[\\|*_<`$\[]", r"\\\g<0>", text)
