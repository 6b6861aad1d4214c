"""The accounts file through musterd, through django-import-export, and at the floor."""

import json
import os
from collections import defaultdict
from dataclasses import replace
from itertools import islice
from pathlib import Path

from .. import account_feed, floor
from ..bench import Bench
from ..checks import expect
from ..process import Cost, measured, median, output

PEER = Path(__file__).parent.parent / "peer" / "main.py"
TRIES = 3


def run(bench: Bench) -> None:
    """the accounts file against django-import-export and the database's bulk loader"""
    rows = bench.scaled(100_000)
    file = account_feed.write(bench, "accounts.csv", range(rows))
    few = bench.scaled(5_000)
    costs: dict[str, list[Cost]] = defaultdict(list)
    # They take turns, so that a machine whose speed drifts favours none.
    for _ in range(TRIES):
        musterd = account_feed.prepared(bench)
        untouched = bench.database(like=musterd.database)
        costs["ours"].append(musterd.run(account_feed.args(file), {account_feed.CREATED: rows}).cost)
        written, cost = floor.measure(musterd.database, untouched, bench.folder)
        costs["floor"].append(cost)
        costs["plain"].append(peer(bench, "plain", file, few, guarantors=2 * few))
        costs["bulk"].append(peer(bench, "bulk", file, rows, guarantors=0))

    ours, least = median(costs["ours"]), median(costs["floor"])
    bench.report("musterd", rows, ours, f"with the item log, the journal and the input; medians of {TRIES}")
    ratio = f"musterd takes {ours.seconds / least.seconds:.2f}x as long"
    bench.report(f"Floor: `{bench.engine.loader}`", rows, least, f"{ratio}; {written:,} table rows in one transaction")
    for mode, name, size, what in [
        ("plain", "as it comes", few, f"only the first {few:,} rows; with guarantors"),
        ("bulk", "bulk mode", rows, "no guarantors, which this mode cannot write; no search for existing accounts"),
    ]:
        cost = median(costs[mode])
        ratio = f"musterd is {(rows / ours.seconds) / (size / cost.seconds):.1f}x as fast"
        bench.report(f"django-import-export, {name}", size, cost, f"{ratio}; {what}; no stored log")


def peer(bench: Bench, mode: str, file: Path, rows: int, guarantors: int) -> Cost:
    """Its time leaves out the start of Python and Django, which would weigh more on fewer rows."""
    part = bench.folder / "peer.csv"
    with file.open() as whole:
        part.write_text("".join(islice(whole, 1 + rows)))
    database = bench.database()
    command = [os.environ["MUSTERD_BENCH_PEER_PYTHON"], "-B", str(PEER), database.location]
    output([*command, "prepare", str(account_feed.reference(bench))])
    printed, cost = measured([*command, mode, str(part)], bench.folder)
    expect("the peer's accounts", database.count("estate_account"), rows)
    expect("the peer's guarantors", database.count("estate_account_guarantors"), guarantors)
    return replace(cost, seconds=json.loads(printed)["seconds"])
