"""Plays stages of the story on a site, and strikes at random moments of their runs."""

import random
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from datetime import datetime

from benches.checks import Failure, expect

from .faults import Fault, FullDisk
from .site import Attempt, Json, Site, is_about_space, short
from .story import Lane, Stage, Step, steps

RUN_TIME_LIMIT = 180


class Play:
    def __init__(self, site: Site, fault: Fault | None, seconds: dict[str, float], seed: str, share: float) -> None:
        """`seconds` is how long each step took undisturbed. `share` of the runs are aimed at."""
        self.site, self.fault, self.seconds, self.seed, self.share = site, fault, seconds, seed, share
        # Each step's run, as it ended.
        self.runs: dict[str, Json] = {}
        self.met: Counter[str] = Counter()

    def perform(self, stages: list[Stage]) -> None:
        for stage in stages:
            with ThreadPoolExecutor(len(stage)) as pool:
                try:
                    done, _ = wait([pool.submit(self.lane, lane) for lane in stage], return_when=FIRST_EXCEPTION)
                    for lane in done:
                        lane.result()
                except BaseException:
                    self.site.is_over.set()
                    raise
        # A purge would spare each task's last good run.
        for step in steps(stages):
            if not step.is_sequel:
                self.site.ask("task", "delete", step.name)

    def times_met(self, step: Step) -> int:
        return self.met[short(self.runs[step.name]["id"])]

    def took(self, step: Step) -> float:
        began, ended = (datetime.fromisoformat(self.runs[step.name][key]) for key in ("startedAt", "endedAt"))
        return (ended - began).total_seconds()

    def lane(self, lane: Lane) -> None:
        run = ""
        for step in lane:
            with self.site.calm:
                [queued] = self.site.ask(*step.command(run))
            run = queued["id"]
            self.runs[step.name] = self.see_through(step, run, random.Random(f"{self.seed} {step.name}"))
            state, error = (self.runs[step.name][fact] for fact in ("state", "error"))
            expect(f"the state of {step.name} ({error})", state, "BLOCKED" if step.sort == "held" else "EXECUTED")

    def see_through(self, step: Step, run: str, dice: random.Random) -> Json:
        site, deadline = self.site, time.monotonic() + RUN_TIME_LIMIT
        strikes = self.fault.per_run if self.fault and dice.random() < self.share else 0
        aimed_at, next_look = None, time.monotonic() + 0.3
        while not site.is_over.wait(0.004) and time.monotonic() < deadline:
            attempt = site.attempt(run)
            if strikes and attempt and attempt is not aimed_at:
                # Early moments are likelier, since a run goes on from each strike and has less left for the next.
                aimed_at, moment = attempt, attempt.began + self.seconds[step.name] * dice.random() ** 2
                while site.attempt(run) is attempt and time.monotonic() < moment:
                    time.sleep(0.002)
                if short(run) not in site.unfinished and not self.met[short(run)]:
                    # It has ended untouched, so the machine is quicker than it was.
                    self.seconds[step.name] = time.monotonic() - attempt.began
                strikes -= self.strike(run, attempt, dice)
            elif time.monotonic() > next_look + (2 if short(run) in site.unfinished else 0):
                if ended := self.look(run):
                    return ended
                next_look = time.monotonic() + 0.3
        raise Failure(f"{step.name} (run {run}) did not end in {RUN_TIME_LIMIT} s")

    def strike(self, run: str, attempt: Attempt, dice: random.Random) -> bool:
        with self.site.calm:
            is_on = self.site.attempt(run) is attempt and not self.site.is_over.is_set()
            if not (self.fault and self.fault.counted < self.fault.wanted and is_on):
                return False
            self.met.update(self.fault.strike(self.site, attempt, dice))
            return True

    def look(self, run: str) -> Json | None:
        """The run, if it has ended. One that failed for lack of space is resumed, as its error advises."""
        with self.site.calm:
            self.site.check_daemons()
            shown = self.site.show(run)
            if isinstance(self.fault, FullDisk) and is_about_space(str(shown["error"])):
                self.fault.notes["runs resumed by command"] += 1
                self.site.ask("run", "resume", run, "--detach")
                return None
        return shown if shown["endedAt"] else None
