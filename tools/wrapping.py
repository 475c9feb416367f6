"""Wrap the paragraphs and list items of Markdown text to the width of the manual's source lines."""

import re
import textwrap

WIDTH = 100
FENCED_CODE = re.compile(r"(^```.*?^```$)", re.DOTALL | re.MULTILINE)
# A paragraph or a list item is a first line and the lines that continue it. Headings, tables, pictures,
# HTML and indented code are none of these, so they stay as they are.
NOT_PROSE = r"[#|<]|!\[|\s*$"
LIST_MARKER = r"(?:-|\d+\.) "
PARAGRAPH = re.compile(
    rf"^(?!{NOT_PROSE}|    )({LIST_MARKER})?(.+(?:\n(?!{NOT_PROSE}|{LIST_MARKER}).+)*)", re.MULTILINE
)
# A line must not break inside a code span, between a number and its unit, or before a word that would start
# a list, a table or a heading.
UNBREAKABLE = re.compile(r"(`+).+?\1|(?<=\d) (?=(?:dBm?|k?m|MHz|bit/s/Hz)\b)| (?=[#|<>]|[-+*] |\d+\. )")
GLUE = "\0"  # holds the place of a space at which no line may break


def _filled(paragraph: re.Match[str]) -> str:
    marker, words = paragraph[1] or "", " ".join(paragraph[2].split())
    glued = UNBREAKABLE.sub(lambda span: span[0].replace(" ", GLUE), words)
    return textwrap.fill(
        glued,
        WIDTH,
        initial_indent=marker,
        subsequent_indent=" " * len(marker),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(GLUE, " ")


def wrapped(markdown: str) -> str:
    """The same Markdown, with each paragraph and list item filled to `WIDTH` characters."""
    parts = FENCED_CODE.split(markdown)
    return "".join(part if part.startswith("```") else PARAGRAPH.sub(_filled, part) for part in parts)
