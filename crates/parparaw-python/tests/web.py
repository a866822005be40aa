"""A web server on loopback that counts the bytes that it sends."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Site:
    files: dict[str, bytes]
    has_ranges: bool = True
    has_lengths: bool = True
    has_versions: bool = True
    sent: list[int] = field(default_factory=list)

    @contextmanager
    def serve(self) -> Iterator[str]:
        site = self

        class Handler(BaseHTTPRequestHandler):
            def do_HEAD(self) -> None:
                self.begin()

            def do_GET(self) -> None:
                body = self.begin()
                site.sent.append(len(body))
                with suppress(ConnectionError):
                    self.wfile.write(body)

            def begin(self) -> bytes:
                if (whole := site.files.get(self.path)) is None:
                    self.send_error(404)
                    return b""
                body, asked = whole, self.headers["Range"] if site.has_ranges else None
                self.send_response(206 if asked else 200)
                if asked:
                    first, last = map(int, asked.removeprefix("bytes=").split("-"))
                    body = whole[first : last + 1]
                    self.send_header("Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(whole)}")
                if site.has_lengths:
                    self.send_header("Content-Length", str(len(body)))
                if site.has_versions:
                    self.send_header("ETag", f'"{hash(whole)}"')
                self.end_headers()
                return body

            def log_message(self, format: str, *args: object) -> None:
                pass

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler, bind_and_activate=False) as server:
            server.request_queue_size = 64
            server.server_bind()
            server.server_activate()
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            try:
                yield f"http://127.0.0.1:{server.server_port}"
            finally:
                server.shutdown()
