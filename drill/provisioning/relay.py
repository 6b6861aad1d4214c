"""Relays TCP to a target, and strikes when the target has received a write and is about to answer it."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress


class Relay:
    def __init__(self, target_port: int, is_write: Callable[[bytes], bool]) -> None:
        self.target_port = target_port
        self.is_write = is_write
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self.listener.getsockname()[1]
        self.lock = threading.Lock()
        self.fault: Callable[[], None] | None = None
        self.writes_before_fault = 0
        self.has_struck = threading.Event()
        threading.Thread(target=self.accept, daemon=True).start()

    def arm(self, fault: Callable[[], None], writes_before_fault: int) -> None:
        """`fault` is called in place of passing the answer on. Then the connection is cut."""
        with self.lock:
            self.fault = fault
            self.writes_before_fault = writes_before_fault
            self.has_struck.clear()

    def disarm(self) -> bool:
        """Waits for a fault that is under way. Returns whether one has struck."""
        with self.lock:
            self.fault = None
            return self.has_struck.is_set()

    def accept(self) -> None:
        while True:
            client, _ = self.listener.accept()
            threading.Thread(target=self.serve, args=(client,), daemon=True).start()

    def serve(self, client: socket.socket) -> None:
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self.target_port)) as target:
            for end in (client, target):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            is_doomed = threading.Event()
            threading.Thread(target=self.pass_requests, args=(client, target, is_doomed), daemon=True).start()
            try:
                while (answer := target.recv(65536)) and not (is_doomed.is_set() and self.strike()):
                    client.sendall(answer)
            finally:
                client.shutdown(socket.SHUT_RDWR)

    def pass_requests(self, client: socket.socket, target: socket.socket, is_doomed: threading.Event) -> None:
        with suppress(OSError):
            while request := client.recv(65536):
                if self.is_write(request):
                    self.writes_before_fault -= 1
                    if self.writes_before_fault < 0:
                        is_doomed.set()
                target.sendall(request)
            target.shutdown(socket.SHUT_WR)

    def strike(self) -> bool:
        with self.lock:
            if self.fault is None:
                return False
            self.fault()
            self.fault = None
            self.has_struck.set()
            return True
