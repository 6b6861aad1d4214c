"""A daemon on the loopback address, and a client for its API."""

import json
import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from .checks import Failure, expect, until
from .musterd import Json, Musterd
from .process import ENVIRONMENT, TIME_LIMIT

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Daemon:
    pid: int
    port: int
    token: str

    def request(self, method: str, path: str, body: bytes | None = None, status: int = 200) -> Json:
        connection = HTTPConnection(LOOPBACK, self.port, timeout=60)
        try:
            connection.request(method, path, body, {"Authorization": f"Bearer {self.token}"})
            response = connection.getresponse()
            text = response.read().decode()
        except (OSError, HTTPException) as error:
            raise Failure(f"{method} {path}: {error}") from error
        finally:
            connection.close()
        expect(f"the status of {method} {path} ({text[:300]})", response.status, status)
        answer: Json = json.loads(text)
        return answer

    def run(self, run: str) -> Json:
        return self.request("GET", f"/api/v1/runs/{run}")

    def ended(self, run: str) -> Json:
        until("a run to end", lambda: self.run(run)["endedAt"] is not None, TIME_LIMIT)
        return self.run(run)

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        user, system = fields[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def peak(self) -> str:
        kibibytes = Path(f"/proc/{self.pid}/status").read_text().partition("VmHWM:")[2].split()[0]
        return f"the daemon's peak so far is {int(kibibytes) * 1024 / 1e6:.0f} MB"


@contextmanager
def serve(musterd: Musterd, name: str = "bench", **settings: str) -> Iterator[Daemon]:
    [made] = musterd.ask("token", "create", name, "--role", "admin")
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    log = musterd.folder / f"{name}.log"
    command = musterd.command("serve", "--listen", f"{LOOPBACK}:{port}")
    environment = ENVIRONMENT | {f"MUSTERD_{setting.upper()}": value for setting, value in settings.items()}
    with log.open("w") as sink:
        child = subprocess.Popen(command, stdout=sink, stderr=sink, cwd=musterd.folder, env=environment)

    def listening() -> bool:
        if child.poll() is not None:
            raise Failure(f"the daemon ended: {log.read_text()[-600:]}")
        return "listening on" in log.read_text()

    try:
        until("the daemon to listen", listening)
        yield Daemon(child.pid, port, made["token"])
    finally:
        child.kill()
        child.wait()
