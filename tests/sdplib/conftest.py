"""Every test here sees empty folders, and a server on loopback in place of the real source."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sdplib import Entry, catalogue, cli, downloader, folders, index


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/data/").removesuffix(".dat-s")
        self.server.requests.append(name)
        if self.server.silent:
            self.rfile.read()  # until the client gives up
        elif name not in self.server.files:
            self.send_error(404)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(self.server.files[name])))
            self.end_headers()
            self.wfile.write(self.server.files[name][: self.server.hang_up_after])

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.hang_up_after, server.silent = {}, [], None, False
        server.url = f"http://127.0.0.1:{server.server_port}/data"
        monkeypatch.setattr(downloader, "SOURCE", server.url)
        monkeypatch.setattr(folders, "BESIDE_CHECKOUT", tmp_path / "beside")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.delenv("SDPLIB_DIR", raising=False)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def library(server, monkeypatch):
    """A catalogue of two made-up problems, which the server has. Returns their contents."""
    contents = {"small": b"1\n1\n1\n1\n1 1 1 1 1\n", "large": b"* padding\n" * 20_000}
    entries = {
        name: Entry(name, 1, 1, 1, "optimal", 0.0, len(content), hashlib.sha256(content).hexdigest(), "")
        for name, content in contents.items()
    }
    for module in (index, downloader, cli):
        monkeypatch.setattr(module, catalogue.__name__, lambda: entries)
    server.files.update(contents)
    return contents
