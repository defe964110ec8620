"""A web hook on loopback, for Apprise's json:// addresses."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "made-up-token-4711"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook, message = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        hook.calls += 1
        hook.answering.wait()
        if hook.status == 200:
            hook.messages.append(message)
        self.send_response(hook.status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class WebHook(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"json://127.0.0.1:{self.server_port}/{TOKEN}?rto=120"
        self.messages, self.calls, self.status = [], 0, 200
        # Cleared, it takes a call and never answers.
        self.answering = threading.Event()
        self.answering.set()

    def handle_error(self, *_):
        """The sender may have gone."""

    @property
    def titles(self):
        return [message["title"].partition(": ")[2] for message in self.messages]


@contextmanager
def web_hook():
    with WebHook() as hook:
        threading.Thread(target=hook.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield hook
        finally:
            hook.answering.set()
            hook.shutdown()
