"""Download files so that each is whole and checked, or absent. A cut transfer goes on where it stopped."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from itertools import accumulate
from pathlib import Path
from typing import Any

from pzbf.core.atomic import storing
from pzbf.core.errors import DownloadError, require
from pzbf.core.progress import Progress, progress

STAGING = ".fetch"  # the folder, beside the finished files, for those that are not yet whole and checked
PAUSES_S = (1.0, 3.0, 9.0)  # the pause before each further try; a try that gains bytes does not count
TIMEOUT_S = 30
THREADS = 8  # the number of threads that ask for files' sizes at once
MOST_BYTES = 2**29  # the limit on one file; the largest tile has about a tenth of it
PASSING = (408, 429, 500, 502, 503, 504)  # replies that are worth another try
# How OpenSSL, urllib3 and requests word a certificate that is refused, or a missing file of trusted ones.
CERTIFICATE_FAULT = re.compile(
    r"certificate verify failed[^()]*|hostname .* doesn't match[^()]*|Could not find a suitable TLS CA .*"
)

Say = Callable[[str], None]


class Fault(Exception):
    """An attempt to download failed in a way that another attempt might not."""


@dataclass(frozen=True)
class Item:
    """A file to download.

    It is verified by its checksum, or by `check`, which raises Fault for a bad file.
    """

    url: str
    path: Path
    sha256: str | None = None
    check: Callable[[Path], object] = lambda path: None

    @property
    def part(self) -> Path:
        return self.path.parent / STAGING / f"{self.path.name}.part"

    def is_present(self) -> bool:
        if not self.path.is_file():
            return False
        try:
            self.check(self.path)
        except Fault:
            return False
        return self.sha256 in (None, require("pooch", "sites").file_hash(str(self.path)))


class Client:
    def __init__(self, say: Say) -> None:
        self.say, self._pooch = say, require("pooch", "sites")
        self._requests = require("requests", "sites")
        self._pooch.get_logger().setLevel("WARNING")

    @contextmanager
    def _reply(self, method: str, url: str, headers: dict[str, str] | None = None) -> Iterator[Any]:
        """The host's reply, with its body still unread. A refused certificate ends the download at once."""
        from pzbf.fetch.session import AnonymousSession  # late, as requests is an optional dependency

        with AnonymousSession() as session:
            try:
                reply = session.request(method, url, headers=headers, stream=True, timeout=TIMEOUT_S)
            except OSError as error:
                if not (fault := CERTIFICATE_FAULT.search(str(error))):
                    raise
                raise DownloadError(
                    f"cannot fetch {url}: the host's TLS certificate cannot be verified "
                    f"({fault[0].strip()}). Check this computer's clock. If your network inspects HTTPS, "
                    "set REQUESTS_CA_BUNDLE to the file of its certificates."
                ) from error
            with reply:
                yield reply

    def fetch(self, items: list[Item], what: str, dry_run: bool = False) -> bool:
        """Say how much is missing, and download it. Returns whether every item is now there."""
        missing = [item for item in items if not item.is_present()]
        if not missing:
            self.say(f"{what}: {len(items):,} files, all here already")
            return True
        sizes = [size for _, size in self.ask(missing)]
        size = f"{sum(sizes) / 1e6:,.1f} MB" + " or more" * (0 in sizes)
        self.say(f"{what}: {len(missing):,} of {len(items):,} files to download, {size}")
        if dry_run:
            for item, count in zip(missing, sizes, strict=True):
                self.say(f"  {count / 1e6:7.1f} MB  {item.url}")
            return False
        with progress(max(round(sum(sizes) / 1e6), 1), "megabyte", what) as bar:
            for item, before in zip(missing, accumulate(sizes, initial=0), strict=False):
                self.download(item, partial(_advance, bar, before))
        return True

    def ask(self, items: list[Item]) -> list[tuple[int, int]]:
        """The HTTP status and the size in bytes that the host gives for each file, asked in parallel."""
        with ThreadPoolExecutor(THREADS) as threads:
            return list(threads.map(self._ask, items))

    def _ask(self, item: Item) -> tuple[int, int]:
        """The host's status for a file, and the file's bytes; each is 0 if the host does not say."""
        status = 0
        for method in ("HEAD", "GET"):  # some hosts take no HEAD; of a GET, only the headers are read
            try:
                with self._reply(method, item.url) as reply:
                    status, length = reply.status_code, reply.headers.get("Content-Length", "")
            except self._requests.RequestException:
                break
            if status in (HTTPStatus.OK, HTTPStatus.NOT_FOUND):
                return status, int(length) if reply.ok and length.isdecimal() else 0
        return status, 0

    def download(self, item: Item, report: Callable[[int], object] = lambda held: None) -> None:
        """Download one file, trying again after passing faults. `report` is told how many bytes have come."""
        pauses, most_held = list(PAUSES_S), 0
        with storing(item.path):
            while True:
                try:
                    return self._try(item, report)
                except (Fault, self._requests.RequestException) as error:
                    held = item.part.stat().st_size if item.part.exists() else 0
                    if held > most_held:
                        most_held = held
                    elif pauses:
                        time.sleep(pauses.pop(0))
                    else:
                        raise DownloadError(
                            f"cannot fetch {item.url}: {self._reason(error)}. "
                            "What has come is kept; run the same command again to go on."
                        ) from error

    def _reason(self, error: Exception) -> str:
        if isinstance(error, Fault):
            return str(error)
        if isinstance(error, self._requests.exceptions.SSLError):
            return "no secure (TLS) connection to the host can be kept up"
        if isinstance(error, self._requests.ConnectionError | self._requests.Timeout):
            return "the host cannot be reached; is the network up?"
        return "the transfer keeps being cut"

    def _try(self, item: Item, report: Callable[[int], object]) -> None:
        def resuming(url: str, output: str, _: object) -> None:
            self._complete(url, item.part, report)
            item.part.replace(output)
            item.check(Path(output))

        staged = item.part.with_suffix("")
        staged.unlink(missing_ok=True)
        known = item.sha256 and f"sha256:{item.sha256}"
        try:
            self._pooch.retrieve(item.url, known, staged.name, staged.parent, downloader=resuming)
        except self._requests.RequestException:
            raise  # some of these are ValueErrors too
        except ValueError as error:
            raise Fault("what comes does not have the file's known checksum") from error
        if item.path.exists():
            kept = item.path.replace(staged.with_name(f"{staged.name}.{time.time_ns()}.replaced"))
            self.say(f"{item.path} was damaged, or is not the pinned file; it is kept as {kept}")
        staged.replace(item.path)

    def _complete(self, url: str, part: Path, report: Callable[[int], object]) -> None:
        """Add to `part` what it lacks. A host that ignores the range sends the whole file again."""
        held = part.stat().st_size if part.exists() else 0
        asked = {"Range": f"bytes={held}-"} if held else {}
        with self._reply("GET", url, asked) as reply:
            start = re.match(r"bytes (\d+)-", reply.headers.get("Content-Range", ""))
            goes_on = reply.status_code == HTTPStatus.PARTIAL_CONTENT and start and int(start[1]) == held
            if reply.status_code != HTTPStatus.OK and not goes_on:
                _refuse(url, reply, part)
            with part.open("ab" if goes_on else "wb") as file:
                for chunk in reply.iter_content(2**14):
                    file.write(chunk)
                    report(file.tell())
                    if file.tell() > MOST_BYTES:
                        file.truncate(0)
                        raise DownloadError(f"cannot fetch {url}: it is over {MOST_BYTES // 2**20} MiB")


def _advance(bar: Progress, before: int, held: int) -> None:
    bar.update(round((before + held) / 1e6) - bar.done)


def _refuse(url: str, reply: Any, part: Path) -> None:
    answer = f"the host answers {reply.status_code} {reply.reason}"
    if reply.status_code in (HTTPStatus.PARTIAL_CONTENT, HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE):
        part.unlink(missing_ok=True)
    elif reply.status_code not in PASSING:
        raise DownloadError(f"cannot fetch {url}: {answer}")
    raise Fault(answer)
