"""A round is the whole story on a new database. The first is undisturbed, and every other must equal it."""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from benches.checks import Failure, expect

from . import story
from .databases import Database
from .faults import Fault
from .play import Play
from .site import Site
from .story import Stage, Step
from .verdict import Account, Witness, check_reference, compare

# About how many faults a round has room for, if each run is aimed at once.
FAULTS_IN_A_ROUND = 10
SPARE_ROUNDS = 8


@dataclass
class Rounds:
    """The rounds on one kind of database."""

    kind: str
    # What is played, with a verdict after each act.
    acts: list[list[Stage]]
    seed: int
    logs: Path
    sabotage: str | None
    chunk_rows: int
    reference: list[Account] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def steps(self) -> list[Step]:
        return [step for act in self.acts for step in story.steps(act)]

    def undisturbed(self, database: Database, folder: Path) -> int:
        """Returns the number of items."""
        with self.site(database, folder / f"{self.kind}-undisturbed") as site:
            known = {executor["name"] for executor in site.ask("executors")}
            expect("executors that the story leaves out", known - {step.executor for step in self.steps}, set())
            play, witness = Play(site, None, {}, "", 0), Witness(site)
            for act in self.acts:
                play.perform(act)
                self.reference.append(witness.account(story.steps(act), play.runs))
                check_reference(story.steps(act), play.runs, self.reference[-1])
        self.seconds = {step.name: play.took(step) for step in self.steps}
        return sum(run["counter"] for run in play.runs.values())

    def disturbed(self, database: Database, folder: Path, fault: Fault) -> tuple[int, Counter[str]]:
        """Plays rounds until enough faults count. Returns how many rounds, and how often each step was met."""
        met: Counter[str] = Counter()
        in_a_round = FAULTS_IN_A_ROUND * fault.per_run
        for number in range(1, fault.wanted // in_a_round + SPARE_ROUNDS):
            name = f"{self.kind}-{fault.name.replace(' ', '-')}-{number}"
            with self.site(database, folder / name) as site:
                # A few faults are spread over the story, and not spent on its first runs.
                share = (fault.wanted - fault.counted + 2) / in_a_round
                play, witness = Play(site, fault, self.seconds, f"{self.seed} {name}", share), Witness(site)
                for act, reference in zip(self.acts, self.reference):
                    play.perform(act)
                    if self.sabotage:
                        database.execute(site.folder, self.sabotage)
                    compare(witness.account(story.steps(act), play.runs), reference)
            met.update({step.name: play.times_met(step) for step in self.steps})
            if fault.counted == fault.wanted:
                return number, met
        raise Failure(f"only {fault.counted} of {fault.wanted} {fault.name} met a run; use more --rows")

    @contextmanager
    def site(self, database: Database, folder: Path) -> Iterator[Site]:
        folder.mkdir()
        for step in self.steps:
            if not step.is_sequel:
                step.write_task(folder)
        site = Site(database, folder, self.logs, self.chunk_rows)
        try:
            site.ask("task", "apply", ".")
            site.start_daemons()
            yield site
        except Failure as failure:
            raise Failure(f"in the round {folder.name}, {failure}") from None
        finally:
            site.close()
        database.drop(folder)
        shutil.rmtree(folder)
