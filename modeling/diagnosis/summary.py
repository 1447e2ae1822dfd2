"""Titled lines for a terminal or a notebook. The user's names in them stay text."""

from __future__ import annotations

import html
import textwrap

Lines = list[tuple[str, str]]


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def as_text(lines: Lines) -> str:
    return "\n".join(
        textwrap.fill(
            printable(text), 100, initial_indent=f"{title + ':':12}", subsequent_indent=" " * 12
        )
        for title, text in lines
        if text
    )


def as_html(lines: Lines) -> str:
    row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
    rows = (row.format(*map(html.escape, line)) for line in lines if line[1])
    return f"<table>{''.join(rows)}</table>"
