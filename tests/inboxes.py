"""A web server and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Inbox:
    def __init__(self, server_type, handler):
        self.received, self.refusals, self.is_down = [], 0, False
        self._server = server_type(("127.0.0.1", 0), handler)
        self._server.inbox = self
        self.address = f"127.0.0.1:{self._server.server_address[1]}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _Web(BaseHTTPRequestHandler):
    def do_POST(self):
        inbox = self.server.inbox
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if inbox.is_down:
            inbox.refusals += 1
        else:
            inbox.received.append((self.path, body))
        self.send_response(503 if inbox.is_down else 200)
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


class _Mail(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.inbox.received.append(email.message_from_bytes(data, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


def web_inbox():
    return _Inbox(ThreadingHTTPServer, _Web)


def mail_inbox():
    return _Inbox(ThreadingTCPServer, _Mail)
