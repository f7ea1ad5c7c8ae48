"""A webhook and heartbeat monitor on loopback, which records what it is sent."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "s3cret-t0ken"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.is_up:
            self.server.received.append(body)
        self.send_response(200 if self.server.is_up else 503)
        self.end_headers()

    def do_GET(self):
        if self.server.is_up:
            self.server.pings.append(self.path)
        self.send_response(200 if self.server.is_up else 503)
        self.end_headers()
        self.wfile.write(self.server.ping_reply.encode())

    def log_message(self, *args):
        pass


class Server(ThreadingHTTPServer):
    @property
    def titles(self):
        return [message["title"] for message in self.received]


@contextmanager
def webhook():
    with Server(("127.0.0.1", 0), Handler) as server:
        server.is_up, server.received, server.pings = True, [], []
        server.ping_reply = "OK"
        server.url = f"json://127.0.0.1:{server.server_port}/{TOKEN}"
        server.heartbeat_url = f"http://127.0.0.1:{server.server_port}/{TOKEN}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}).start()
        try:
            yield server
        finally:
            server.shutdown()
