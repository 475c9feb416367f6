"""What the user says of how a site list is to be read."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pzbf.core.typed import tidy

UNUSED = "unused"  # a heading that begins so is passed over without a doubt


class Reading(NamedTuple):
    headings: tuple[tuple[str, str], ...] = ()  # each a heading of the file, and pzbf's heading for it
    sectors: bool = True  # whether a row with several azimuths is a device for each

    def renamed(self, titles: Iterable[str]) -> list[str]:
        """The titles, with pzbf's headings in place of the file's own."""
        if not self.headings:
            return list(titles)
        ours = {_letters(own): f"{UNUSED} {own}" if name == UNUSED else name for own, name in self.headings}
        return [ours.get(_letters(title), title) for title in titles]

    def check_found(self, titles: Iterable[str]) -> None:
        """Raise ValueError unless the file has every heading that the user named."""
        titles = list(titles)
        present = set(map(_letters, titles))
        for own, _ in self.headings:
            if _letters(own) not in present:
                listed = ", ".join(title for title in titles[:30] if title.strip())
                raise ValueError(f"site_columns names {own!r}, which is not among the headings: {listed}")


def _letters(title: str) -> str:
    """The letters and digits, in any script: case and punctuation do not matter."""
    return re.sub(r"[\W_]", "", tidy(title[:200]).casefold())
