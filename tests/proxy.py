"""A SOCKS 5 proxy on loopback. It records where it is asked to go, and goes only to loopback."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

PROXY_VARIABLES = [
    spell(f"{traffic}_proxy")
    for traffic in ("http", "https", "all", "no")
    for spell in (str.lower, str.upper)
]
_IS_IPV4 = 1


class Handler(BaseRequestHandler):
    def handle(self):
        caller = self.request
        if caller.recv(256)[:1] != b"\x05":
            self.server.asked.append("not SOCKS 5")
            return
        caller.sendall(b"\x05\x00")
        wish = caller.recv(512)
        host = socket.inet_ntoa(wish[4:8]) if wish[3] == _IS_IPV4 else wish[5:-2].decode()
        port = int.from_bytes(wish[-2:])
        self.server.asked.append(f"{host}:{port}")
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as callee:
            caller.sendall(b"\x05\x00\x00\x01" + bytes(6))
            other = {caller: callee, callee: caller}
            while data := (speaker := select.select(list(other), [], [])[0][0]).recv(65536):
                other[speaker].sendall(data)


@contextmanager
def socks_proxy():
    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads, server.asked = True, []
        server.url = f"socks5h://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}).start()
        try:
            yield server
        finally:
            server.shutdown()
