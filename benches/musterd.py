"""Drives musterd's command line, with its default settings, on one database."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .checks import expect
from .databases import Database
from .process import Cost, measured, output

Json = dict[str, Any]
BLOCKED_STATUS = 4


@dataclass(frozen=True)
class Run:
    id: str
    cost: Cost


def import_args(executor: str, file: Path, **params: str) -> list[str]:
    return ["import", executor, str(file), *(f"-p{name}={value}" for name, value in params.items())]


def expect_executed(run: Json, codes: dict[str, int] | int) -> None:
    """`codes` is the number of items with each result code, or only their total. None may fail."""
    expect(f"the run's state (error: {run['error']})", run["state"], "EXECUTED")
    if isinstance(codes, int):
        expect("items that succeeded, and all items", (run["successItemCount"], run["counter"]), (codes, codes))
    else:
        expect("the run's result codes", run["codes"], codes)


@dataclass(frozen=True)
class Musterd:
    database: Database
    folder: Path

    def command(self, *args: str) -> list[str]:
        return [os.environ["MUSTERD_BIN"], "--database", self.database.location, "--json", *args]

    def ask(self, *args: str) -> list[Json]:
        return [json.loads(line) for line in output(self.command(*args), folder=self.folder).splitlines()]

    def load(self, file: Path, records: int, **params: str) -> None:
        """Puts new records in the directory, unmeasured."""
        [run] = self.ask(*import_args("directory", file, **params))
        expect_executed(run, {"RECORD_CREATED": records})

    def measure(self, *args: str, status: int = 0) -> tuple[str, Cost]:
        return measured(self.command(*args), self.folder, status=status)

    def run(self, args: list[str], codes: dict[str, int] | int) -> Run:
        """Measures a command that makes a run, from the start of its process to the end."""
        printed, cost = self.measure(*args)
        run = json.loads(printed)
        expect_executed(run, codes)
        expect("whether it was a dry run", run["dryRun"], "--dry-run" in args)
        expect("items in the log", self.items(run["id"]), run["counter"])
        return Run(run["id"], cost)

    def held(self, args: list[str]) -> Run:
        """Measures a run that the removal guard must hold."""
        records = self.database.count("records")
        printed, cost = self.measure(*args, status=BLOCKED_STATUS)
        run = json.loads(printed)
        expect("the run's state", run["state"], "BLOCKED")
        expect("records after a held run", self.database.count("records"), records)
        return Run(run["id"], cost)

    def items(self, run: str) -> int:
        """The hash chain keeps four bytes for each item, whether that is a row or lies in a block."""
        marks = f"SELECT coalesce(sum(length(marks)), 0) FROM ledger WHERE stream = 'items' AND {of_run(run)}"
        return self.database.number(marks) // 4

    def changes(self, run: str) -> int:
        return self.database.count(f"changes WHERE {of_run(run)}")


def of_run(run: str) -> str:
    return f"run = (SELECT number FROM runs WHERE id = '{run}')"
