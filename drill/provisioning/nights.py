"""Provisions one target night after night, with a fault in most attempts."""

import json
import os
import random
import subprocess
import time
from collections import Counter
from pathlib import Path
from typing import Any

from benches.checks import Failure, expect, until
from benches.process import ENVIRONMENT

from . import verdict
from .relay import Relay
from .staff import Staff
from .targets import MariaDb, OpenLdap, Scim, Target

TARGETS = [OpenLdap, MariaDb, Scim]
KILL = "kills"
CUT = "cut connections"
RESTART = "restarts of the target"
# So many of the runs that a fault has stopped are left as they are, and a new run takes over.
ABANDONED_SHARE = 0.25
HR_TASK = """executor = "users"
guard.off = true
[params]
feed = "hr"
fullfeed = true
cancreate = true
canoverwrite = true
blankclears = true
identifiercolumn = "id"
usernamecolumn = "login"
lastnamecolumn = "last"
jobtitlecolumn = "title"
groupscolumn = "teams"
managercolumn = "boss"
"""


def drill(database: str, folder: Path, target: Target, faults: int, seed: int) -> str:
    """Returns what it came to, in words."""
    began = time.monotonic()
    target.start()
    try:
        nights = Nights(database, folder, target, seed)
        count = 0
        while nights.faults.total() < faults:
            nights.play_night()
            count += 1
        verdict.check_log(nights.staff, nights.ask)
    finally:
        target.kill()
    faults_met = ", ".join(f"{times} {fault}" for fault, times in sorted(nights.faults.items()))
    return (
        f"{target.name}: {faults_met} in {count} nights doubled, lost and unlinked none of"
        f" {len(nights.staff.people)} accounts ({time.monotonic() - began:.0f} s)"
    )


class Nights:
    def __init__(self, database: str, folder: Path, target: Target, seed: int) -> None:
        self.folder = folder
        self.target = target
        self.random = random.Random(seed)
        self.staff = Staff(seed)
        self.faults: Counter[str] = Counter()
        self.first_ids: dict[str, str] = {}
        self.relay = Relay(target.port, target.is_write)
        self.environment = ENVIRONMENT | {"MUSTERD_DATABASE": database, "MUSTERD_LEASE": "1s"}
        (folder / "config").mkdir()
        (folder / "config" / "musterd.toml").write_text(target.connection(self.relay.port))
        shared = 'connection = "target"\ncancreate = true\ncanoverwrite = true\n[guard]\noff = true\n'
        for name, task in (("hr", HR_TASK), ("push", target.task + shared)):
            (folder / f"{name}.toml").write_text(task)
            self.ask("task", "apply", f"{name}.toml")

    def spawn(self, *args: str) -> subprocess.Popen[str]:
        command = [os.environ["MUSTERD_BIN"], "--json", *args]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, stdout=pipe, stderr=pipe, text=True)

    def ask(self, *args: str) -> list[dict[str, Any]]:
        musterd = self.spawn(*args)
        printed, errors = musterd.communicate(timeout=120)
        if musterd.returncode != 0:
            raise Failure(
                f"musterd {' '.join(args)} exited with {musterd.returncode}: {errors[-600:]} {printed[-900:]}"
            )
        return [json.loads(line) for line in printed.splitlines()]

    def last_run(self) -> dict[str, Any]:
        return self.ask("run", "list", "--limit", "1")[0]

    def play_night(self) -> None:
        self.staff.next_night()
        self.ask("task", "run", "hr", "--file", str(self.staff.write(self.folder / "staff.csv")))
        command = ["task", "run", "push"]
        while self.attempt(command):
            run = self.last_run()
            if run["state"] == "RUNNING":
                time.sleep(1.1)
            else:
                expect("why the run stopped", (run["error"] or {}).get("code"), "TARGET_UNREACHABLE")
            command = ["run", "resume", run["id"]]
            if self.random.random() < ABANDONED_SHARE:
                command = ["task", "run", "push"]
                if run["state"] == "RUNNING":
                    self.ask("run", "cancel", run["id"])
                    until("the run to be cancelled", lambda: self.last_run()["state"] == "CANCELED")
        verdict.check_night(self.staff, self.target, self.ask, self.first_ids)

    def attempt(self, command: list[str]) -> bool:
        """Returns whether a fault has struck. If none has, the run has reached its end."""
        fault = self.random.choice([KILL, CUT, RESTART] if self.target.can_restart else [KILL, CUT])
        actions = {KILL: lambda: musterd.kill(), CUT: lambda: None, RESTART: self.target.kill}
        self.relay.arm(actions[fault], self.random.randrange(self.target.writes_per_night // 2 + 1))
        musterd = self.spawn(*command)
        printed, errors = musterd.communicate(timeout=120)
        if not self.relay.disarm():
            expect(f"the exit status of an undisturbed run ({errors} {printed[-900:]})", musterd.returncode, 0)
            return False
        self.faults[fault] += 1
        if fault == RESTART:
            self.target.start()
        return True
