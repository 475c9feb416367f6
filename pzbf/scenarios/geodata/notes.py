"""What the user is told before a run: each thing once, however many setups it holds for."""

from collections.abc import Iterator

from pzbf.core.wording import some_of


class Notes:
    def __init__(self) -> None:
        self._lines: dict[str, str] = {}  # by topic, in the order in which they first arose
        self._counts: dict[str, int] = {}
        self._areas: dict[str, dict[str, None]] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines.values())

    def add(self, text: str) -> None:
        self._lines[text] = text

    def count(self, topic: str, count: int, text: str) -> None:
        """Keep one line on a topic: the text of the setup in which the count is highest."""
        if count > self._counts.get(topic, 0):
            self._counts[topic], self._lines[topic] = count, text

    def of_area(self, name: str, before: str, after: str) -> None:
        """Keep one line for all the areas of which the same is said: `before`, their names, and `after`."""
        names = self._areas.setdefault(before + after, {})
        names[name or "the area"] = None
        self._lines[before + after] = before + some_of(list(names)) + after
