"""What is done to a site while it works. A fault counts only if it met a run in progress."""

import errno
import os
import random
import time
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import suppress

from benches.checks import Failure, until

from .databases import Postgres
from .site import Attempt, Site, short


class Fault(ABC):
    name: str
    # How often one run is aimed at.
    per_run = 1

    def __init__(self, wanted: int) -> None:
        self.wanted, self.counted, self.missed = wanted, 0, 0
        self.notes: Counter[str] = Counter()

    def strike(self, site: Site, attempt: Attempt, dice: random.Random) -> list[str]:
        """Returns the short ids of the runs that it met. The caller holds `site.calm`."""
        met = self.cause(site, attempt, dice)
        self.counted += bool(met)
        self.missed += not met
        return met

    @abstractmethod
    def cause(self, site: Site, attempt: Attempt, dice: random.Random) -> list[str]: ...


class Kill(Fault):
    """SIGKILL for the daemon that has the run. Another takes its place."""

    name = "kills"
    per_run = 4

    def cause(self, site: Site, attempt: Attempt, dice: random.Random) -> list[str]:
        site.kill(attempt.daemon)
        # The dead daemon can commit no more, so it was at work on whatever is still running under its name.
        running = [run for run in site.ask("run", "list") if run["state"] == "RUNNING"]
        met = [run for run in running if run["worker"].endswith(f":{attempt.daemon.pid}")]
        self.notes["with some of a run's items committed"] += any(run["counter"] > 0 for run in met)
        site.start_daemons()
        return [short(run["id"]) for run in met]


class Restart(Fault):
    """PostgreSQL stops, in good order and as in a crash by turns, and starts again."""

    name = "restarts"

    def cause(self, site: Site, attempt: Attempt, dice: random.Random) -> list[str]:
        assert isinstance(site.database, Postgres)
        mode = ("fast", "immediate")[self.counted % 2]
        site.database.stop(mode)
        met = list(site.unfinished)
        # Both shorter and longer than a lease.
        time.sleep(dice.uniform(0, 2))
        site.database.start()
        self.notes[mode] += bool(met)
        return met


class FullDisk(Fault):
    """A file takes the disk's last bytes, and goes a while after a daemon has complained."""

    name = "full disks"

    def cause(self, site: Site, attempt: Attempt, dice: random.Random) -> list[str]:
        ballast, before = site.folder / "ballast", site.complaints_of_space
        try:
            fill(os.open(ballast, os.O_WRONLY | os.O_CREAT), spare=dice.choice([0, 4096, 65536]))
            # The run may end in the room that its database already has.
            with suppress(Failure):
                until("a complaint", lambda: site.complaints_of_space > before, seconds=3, pause=0.005)
            met = list(site.unfinished)
            time.sleep(dice.uniform(0.2, 2))
        finally:
            ballast.unlink()
        until("the database to answer", lambda: self.answers(site), pause=0.2)
        return met if site.complaints_of_space > before else []

    def answers(self, site: Site) -> bool:
        """PostgreSQL stops if it cannot write its log, and then it takes someone to start it."""
        if isinstance(site.database, Postgres) and not site.database.is_up():
            self.notes["stopped the server"] += 1
            site.database.start()
        try:
            site.ask("run", "list")
        except Failure:
            return False
        return True


def fill(file: int, spare: int) -> None:
    try:
        size, step = 0, 1 << 24
        while step >= 4096:
            try:
                os.posix_fallocate(file, size, step)
                size += step
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
                step //= 4
        os.ftruncate(file, max(size - spare, 0))
    finally:
        os.close(file)
