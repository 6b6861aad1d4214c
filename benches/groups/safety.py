"""The removal guard, approve, apply, undo and verify, in turn on one large feed."""

import json

from .. import user_feed
from ..bench import Bench
from ..checks import expect
from ..musterd import import_args


def run(bench: Bench) -> None:
    """a full feed of 1,000,000 users: held, approved, applied, undone, verified"""
    rows = bench.scaled(1_000_000)
    turnover = rows // 4  # More than the guard lets through.
    later = range(turnover, rows + turnover)
    musterd = bench.musterd()

    def feed(numbers: range, title: str) -> list[str]:
        file = user_feed.write(bench.folder / "feed.csv", numbers, title)
        return import_args("users", file, fullfeed="true", **user_feed.PARAMS)

    first = musterd.run(feed(range(rows), "Engineer"), {"RECORD_CREATED": rows})
    bench.report("First full feed", rows, first.cost)

    held = musterd.held(feed(later, "Engineer"))
    bench.report("Full feed that the guard holds", rows, held.cost, f"{turnover:,} leavers, and as many joiners")

    codes = {"RECORD_CREATED": turnover, "RECORD_UNCHANGED": rows - turnover, "RECORD_REMOVED": turnover}
    bench.report("`run approve`", rows, musterd.run(["run", "approve", held.id], codes).cost)

    dry = musterd.run([*feed(later, "Manager"), "--dry-run"], {"RECORD_UPDATED": rows})
    bench.report("Full feed, dry run", rows, dry.cost, "every row changes a field")

    applied = musterd.run(["run", "apply", dry.id], {"RECORD_UPDATED": rows})
    bench.report("`run apply`", rows, applied.cost, "of that dry run")

    undone = musterd.run(["run", "undo", applied.id], rows)
    expect("changes undone", musterd.changes(undone.id), rows)
    bench.report("`run undo`", rows, undone.cost, "of the applied run")

    verdict, cost = musterd.measure("audit", "verify")
    entries = json.loads(verdict)["entries"]
    bench.report("`audit verify`", entries, cost, "the rows are the items, changes and audit entries of all the above")
