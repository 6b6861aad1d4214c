"""One database with three daemons on it, and the command line that reaches it."""

import json
import os
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benches.checks import Failure

from .databases import Database

Json = dict[str, Any]

DAEMONS = 3
SETTINGS = {
    "MUSTERD_LEASE": "1s",
    "MUSTERD_WORKERS": "2",
    # A dry run's progress does not count, so the default would give up one that is killed four times.
    "MUSTERD_ENGINE_RESCUES": "1000",
    "MUSTERD_ENGINE_RETRY_DELAY": "500ms",
    "MUSTERD_LOG_FORMAT": "json",
}
FINISHED = ("run executed", "run held")
GIVEN_UP = ("run failed", "the run will go on", "cannot record how the attempt ended")


@dataclass(frozen=True)
class Attempt:
    daemon: subprocess.Popen[str]
    began: float


class Site:
    def __init__(self, database: Database, folder: Path, logs: Path, chunk_rows: int) -> None:
        self.database, self.folder = database, folder
        self.log = (logs / f"{folder.name}.log").open("w", buffering=1)
        # No setting of the caller's may point musterd at a real database.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MUSTERD_")}
        self.environment = inherited | SETTINGS | {"MUSTERD_DATABASE": database.location(folder), "TMPDIR": str(folder)}
        self.environment["MUSTERD_ENGINE_CHUNK_ROWS"] = str(chunk_rows)
        # One key for all rounds, since a run shows which key its input has.
        self.environment["MUSTERD_KEY_FILE"] = str(logs.with_name("musterd.key"))
        self.daemons: list[subprocess.Popen[str]] = []
        self.listeners: list[threading.Thread] = []
        # What the daemons' logs say is being worked on, and what has been begun and not finished, by short id.
        self.attempts: dict[str, Attempt] = {}
        self.unfinished: set[str] = set()
        self.complaints_of_space = 0
        # Held during a fault, and to start a run: a command cut off in mid-commit could not tell whether it had.
        self.calm = threading.RLock()
        self.is_over = threading.Event()

    def ask(self, *args: str, statuses: tuple[int, ...] = (0,)) -> list[Json]:
        command = [os.environ["MUSTERD_BIN"], "--json", *args]
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=120
        )
        if done.returncode not in statuses:
            raise Failure(f"musterd {' '.join(args)} exited with {done.returncode}: {done.stderr[-600:]}")
        return [json.loads(line) for line in done.stdout.splitlines()]

    def show(self, run: str) -> Json:
        [shown] = self.ask("run", "show", run, statuses=(0, 1, 3, 4))
        if "state" not in shown:
            raise Failure(f"run {run} cannot be shown: {shown}")
        return shown

    def attempt(self, run: str) -> Attempt | None:
        attempt = self.attempts.get(short(run))
        return attempt if attempt and attempt.daemon in self.daemons else None

    def start_daemons(self) -> None:
        while len(self.daemons) < DAEMONS:
            daemon = subprocess.Popen(
                [os.environ["MUSTERD_BIN"], "serve", "--listen", "127.0.0.1:0"],
                cwd=self.folder,
                env=self.environment,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            self.daemons.append(daemon)
            self.listeners.append(threading.Thread(target=self.listen, args=[daemon]))
            self.listeners[-1].start()

    def kill(self, daemon: subprocess.Popen[str]) -> None:
        self.daemons.remove(daemon)
        daemon.kill()
        daemon.wait()

    def check_daemons(self) -> None:
        for daemon in self.daemons:
            if daemon.poll() is not None:
                raise Failure(f"daemon {daemon.pid} ended by itself, with status {daemon.returncode}")

    def listen(self, daemon: subprocess.Popen[str]) -> None:
        assert daemon.stderr
        with daemon.stderr as lines:
            for line in lines:
                if "[DRY-RUN]" in line:
                    continue
                self.log.write(f"{daemon.pid} {line}")
                self.complaints_of_space += is_about_space(line)
                # A panic's lines are not JSON, and a kill may cut the last one short.
                entry = json.loads(line) if line.startswith("{") and line.endswith("}\n") else {}
                run, message = entry.get("span", {}).get("id"), entry.get("fields", entry).get("message", "")
                if message == "run started":
                    self.attempts[run] = Attempt(daemon, time.monotonic())
                    self.unfinished.add(run)
                elif message.startswith(FINISHED):
                    self.attempts.pop(run, None)
                    self.unfinished.discard(run)
                elif message.startswith(GIVEN_UP) or "trying again" in message:
                    if run in self.attempts and self.attempts[run].daemon is daemon:
                        self.attempts.pop(run, None)

    def close(self) -> None:
        self.is_over.set()
        with self.calm:
            for daemon in list(self.daemons):
                self.kill(daemon)
        for listener in self.listeners:
            listener.join()
        self.log.close()


def short(run: str) -> str:
    """As the logs name a run."""
    return run[-8:]


def is_about_space(text: str) -> bool:
    """SQLite reports an I/O error if it is its shared-memory file that cannot grow."""
    return any(sign in text for sign in ("No space left on device", ": wrote only ", "disk is full", "disk I/O error"))
