"""Wrapping the manual's source lines must not change the pages that Markdown makes of them."""

from wrapping import WIDTH, wrapped

LONG = "word " * 30


def test_prose_is_filled_and_a_list_item_keeps_its_indent():
    text = wrapped(f"{LONG}\n\n- {LONG}\n- short\n")
    paragraph, items = (part.splitlines() for part in text.split("\n\n"))
    assert max(map(len, text.splitlines())) <= WIDTH and len(paragraph) == 2
    assert [line[:2] for line in items] == ["- ", "  ", "- "]
    assert text.split() == f"{LONG} - {LONG} - short".split() and wrapped(text) == text


def test_tables_headings_and_code_stay_as_they_are():
    text = f"# {LONG}\n\n| {LONG} |\n\n    {LONG}\n\n```text\n{LONG}\n\n{LONG}\n```\n"
    assert wrapped(text) == text


def test_a_line_never_breaks_inside_code_before_a_unit_or_before_a_list_marker():
    for length in range(WIDTH - 12, WIDTH + 1):
        for phrase in ("`rule: median`", "13 dB", "a - b", "at 0. Then"):
            lines = wrapped(f"{'x' * length} {phrase}").splitlines()
            assert not any(line.startswith(("median`", "dB", "- ", "0. ")) for line in lines)
