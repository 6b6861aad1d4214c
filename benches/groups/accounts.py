"""New technical accounts, each with a name and two guarantors."""

from contextlib import ExitStack
from dataclasses import dataclass, replace

from .. import account_feed
from ..account_feed import CREATED, UPDATED
from ..bench import Bench
from ..checks import expect
from ..process import Cost, median

TRIES = 3


@dataclass(frozen=True)
class Trial:
    dry: Cost
    real: Cost
    again: Cost
    log_bytes: int


def run(bench: Bench) -> None:
    """100,000 new accounts: dry, real, and the same file again"""
    typical(bench, bench.scaled(100_000))


def run_million(bench: Bench) -> None:
    """the same, and then with 1,000,000"""
    small, large = typical(bench, bench.scaled(100_000)), typical(bench, bench.scaled(1_000_000))
    bench.report("Ten times the rows", note=f"{large.seconds / small.seconds:.1f}x the time")


def typical(bench: Bench, rows: int) -> Cost:
    """Reports the medians, and gives that of the real import."""
    args = account_feed.args(account_feed.write(bench, "accounts.csv", range(rows)))
    trials = []
    for _ in range(TRIES):
        with ExitStack() as cleanup:
            trials.append(trial(replace(bench, cleanup=cleanup), args, rows))
    dry, real, again = (median([getattr(one, name) for one in trials]) for name in ("dry", "real", "again"))
    bench.report("New accounts", rows, real, f"medians of {TRIES}")
    bench.report("The same as a dry run", rows, dry, f"{dry.seconds / real.seconds:.2f}x the time")
    bench.report("The same file again", rows, again, f"{again.seconds / real.seconds:.2f}x the time; no change written")
    bench.report("Log per unchanged row", rows, note=f"{trials[0].log_bytes / rows:.0f} bytes, indexes included")
    return real


def trial(bench: Bench, args: list[str], rows: int) -> Trial:
    musterd = account_feed.prepared(bench)

    # On a copy, so that the real run too has to store its input, and finds an empty log.
    dry = bench.musterd(like=musterd).run([*args, "--dry-run"], {CREATED: rows})

    real = musterd.run(args, {CREATED: rows})
    expect("changes", musterd.changes(real.id), rows)

    # The input is stored already, so all growth is the log's.
    before = musterd.database.used_bytes()
    again = musterd.run(args, {UPDATED: rows})
    expect("changes from an unchanged file", musterd.changes(again.id), 0)
    return Trial(dry.cost, real.cost, again.cost, musterd.database.used_bytes() - before)
