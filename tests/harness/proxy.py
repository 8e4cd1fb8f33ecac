"""A line to a test's own Redis server that can lose a reply, stall, or lead elsewhere."""

import select
import socket
import socketserver
import threading
import time
from contextlib import suppress


class LossyProxy(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 256

    def __init__(self, redis_port):
        super().__init__(("127.0.0.1", 0), _Line)
        self.redis_port = redis_port  # Lines that are open stay with the server that they have.
        self.url = f"redis://127.0.0.1:{self.server_address[1]}"
        # Redis runs the next command that holds these bytes, and the line drops before its reply.
        self.lose_reply_to = None
        # Commands that hold these bytes do not reach Redis until this is None again.
        self.stall = None
        self.stalled = threading.Event()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.stall = None
        self.shutdown()
        self.server_close()


class _Line(socketserver.BaseRequestHandler):
    def handle(self):
        client, proxy = self.request, self.server
        with suppress(OSError), socket.create_connection(("127.0.0.1", proxy.redis_port)) as redis:
            while True:
                sender = select.select([client, redis], [], [])[0][0]
                if not (data := sender.recv(65536)):
                    return
                while sender is client and (stall := proxy.stall) and stall in data:
                    proxy.stalled.set()
                    time.sleep(0.05)
                (redis if sender is client else client).sendall(data)
                if sender is client and proxy.lose_reply_to and proxy.lose_reply_to in data:
                    proxy.lose_reply_to = None
                    redis.recv(65536)
                    return
