"""A server on this machine for `pzbf fetch`, which can cut, corrupt and lose its replies."""

import http.server
import re
import threading
from contextlib import contextmanager
from pathlib import Path


class Host(http.server.BaseHTTPRequestHandler):
    """Serves `server.files`. Each path's `server.faults` are used up in turn: a status, or a new body.

    A path in `server.moved` is redirected. `server.logins` gets each request's Authorization header.
    """

    def do_HEAD(self):
        self.answer(self.server.files.get(self.path), send=0)

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Range"]))
        body, fault = self.server.files.get(self.path), (self.server.faults.get(self.path) or [None]).pop(0)
        if isinstance(fault, int):
            self.send_error(fault)
        elif fault == "cut":
            self.answer(body, send=40_000)
        else:
            self.answer(fault or body)

    def answer(self, body, send=None):
        self.server.logins.append(self.headers["Authorization"])
        if self.path in self.server.moved:
            self.send_response(302)
            self.send_header("Location", self.server.moved[self.path])
            self.end_headers()
            return
        start = int(re.findall(r"\d+", self.headers["Range"] or "0")[0]) * self.server.takes_ranges
        if body is None or start >= len(body):
            self.send_error(404 if body is None else 416)
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        self.wfile.write(body[start:][:send])

    def log_message(self, *_):
        pass


@contextmanager
def serving(files, tls=None):
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Host)
    server.files, server.faults, server.asked, server.takes_ranges = dict(files), {}, [], True
    server.moved, server.logins = {}, []
    server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def visible(folder="."):
    return sorted(
        str(path) for path in Path(folder).rglob("*") if path.is_file() and ".fetch" not in path.parts
    )
