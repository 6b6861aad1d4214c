"""The work that every round does: all executors, in runs of every sort.

Stages follow each other. A stage's lanes go side by side, and touch different records, so the
result does not depend on how their chunks interleave.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path

from .files import Files


@dataclass(frozen=True)
class Step:
    """One run. It is of a task with the step's name, unless it follows on from the step before it."""

    name: str
    executor: str
    # Codes that the undisturbed run must give, so that the drill cannot pass on files that do nothing.
    codes: str
    params: dict[str, object] = field(default_factory=dict)
    # "real", "dry run", "guarded", "held", or the command that follows on: "apply", "approve" or "undo".
    sort: str = "real"

    @property
    def is_sequel(self) -> bool:
        return self.sort in ("apply", "approve", "undo")

    def command(self, previous: str) -> list[str]:
        if self.is_sequel:
            return ["run", self.sort, previous, "--detach"]
        return ["task", "run", self.name, "--detach", *(["--dry-run"] if self.sort == "dry run" else [])]

    def write_task(self, folder: Path) -> None:
        params = "".join(f"{name} = {json.dumps(value, default=str)}\n" for name, value in self.params.items())
        (folder / f"{self.name}.toml").write_text(f'executor = "{self.executor}"\nretries = 1\n[params]\n{params}')


Lane = list[Step]
Stage = list[Lane]


def imports_and_exports(files: Files) -> list[Stage]:
    load = Step("load", "directory", "RECORD_CREATED", {"importFile": files.directory()})
    exports = [[export("users", "csv"), export("enrollments", "jsonl")], [export("technical-accounts", "csv")]]
    return [[[load]], [accounts(files), staff(files), teachers_and_guests(files), projects(files)], exports]


def purges() -> list[Stage]:
    """They come after the rest has been judged, since they delete its items."""
    params: dict[str, object] = {"keep": "1ms", "keephistory": "1h"}
    return [[[Step("purge", "purge", "RUN_PURGED INPUT_PURGED", params)]]]


def steps(stages: list[Stage]) -> list[Step]:
    return [step for stage in stages for lane in stage for step in lane]


def accounts(files: Files) -> Lane:
    columns = {"identifiercolumn": "code", "namecolumn": "name", "systemcolumn": "system"}
    params = columns | {"directidentitycolumn": "owners", "cancreate": True, "canoverwrite": True}
    first, second = (params | {"importFile": files.accounts(night)} for night in (0, 1))
    executor = "technical-accounts"
    codes = "CSV_IMPORT_ACCOUNT_CREATED CSV_IMPORT_ACCOUNT_UPDATED CSV_IMPORT_ACCOUNT_ERROR"
    return [
        Step("accounts-tried", executor, codes, first, "dry run"),
        Step("accounts-applied", executor, codes, sort="apply"),
        Step("accounts-changed", executor, codes, second),
        Step("accounts-undone", "undo", "RECORD_UPDATED RECORD_REMOVED", sort="undo"),
    ]


def staff(files: Files) -> Lane:
    def feed(night: int, leavers: float) -> dict[str, object]:
        columns = {f"{name}column": name for name in ("identifier", "username", "email", "jobtitle")}
        rules = {"cancreate": True, "canoverwrite": True, "fullfeed": True, "feed": "hr"}
        return {**columns, **rules, "importFile": files.staff(night, leavers)}

    codes = "RECORD_CREATED RECORD_UPDATED RECORD_REMOVED RECORD_ERROR"
    return [
        Step("staff-hired", "users", "RECORD_CREATED RECORD_ERROR", feed(0, 0)),
        Step("staff-swept", "users", codes, feed(1, 0.1), "guarded"),
        Step("staff-held", "users", codes, feed(2, 0.6), "held"),
        Step("staff-approved", "users", codes, sort="approve"),
    ]


def teachers_and_guests(files: Files) -> Lane:
    moves: dict[str, object] = {"importFile": files.moves()}
    return [
        Step("teachers", "identity-users", "UserAdded", {"importFile": files.teachers()}),
        Step("moves-tried", "tenant-migration", "USER_MIGRATED", moves, "dry run"),
        Step("moves", "tenant-migration", "USER_MIGRATED", moves),
        Step("sync", "user-sync", "RECORD_CREATED RECORD_REMOVED", {"importFile": files.sync()}, "guarded"),
    ]


def projects(files: Files) -> Lane:
    batch = {"importFile": files.bundle(1), "batchmode": True, "batchperiod": "autumn"}
    return [
        Step("projects", "sis", "RECORD_CREATED RECORD_ERROR", {"importFile": files.bundle(0)}),
        Step("projects-swept", "sis", "RECORD_UNCHANGED RECORD_REMOVED", batch, "guarded"),
        Step("projects-undone", "undo", "RECORD_RESTORED", sort="undo"),
    ]


def export(kind: str, suffix: str) -> Step:
    return Step(f"export-{kind}", "export", "EXPORT_WRITTEN", {"kind": kind, "exportFile": f"out/{kind}.{suffix}"})
