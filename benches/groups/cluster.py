"""How several daemons on one database share a queue of imports."""

import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from .. import account_feed
from ..account_feed import CREATED
from ..bench import Bench
from ..musterd import expect_executed
from ..serving import serve

RUNS = 12


def run(bench: Bench) -> None:
    """twelve queued imports of 10,000 accounts, under one daemon and under three"""
    rows = bench.scaled(10_000)
    files = [account_feed.write(bench, f"part-{n}.csv", range(n * rows, (n + 1) * rows)) for n in range(RUNS)]
    for daemons in (1, 3):
        seconds, shares = work_off(bench, files, rows, daemons)
        note = f"{RUNS * rows / seconds:,.0f} rows/s; runs for each daemon: {', '.join(map(str, shares))}"
        bench.report(f"{RUNS} imports, daemons: {daemons}", RUNS * rows, note=note)


def work_off(bench: Bench, files: list[Path], rows: int, daemons: int) -> tuple[float, list[int]]:
    """The time from queueing the first run to the end of the last. Each daemon has one worker."""
    musterd = account_feed.prepared(bench)
    with ExitStack() as running:
        nodes = [running.enter_context(serve(musterd, f"node-{n}", workers="1")) for n in range(daemons)]
        start = time.perf_counter()
        queued = [musterd.ask(*account_feed.args(file), "--detach")[0]["id"] for file in files]
        ended = [nodes[0].ended(run) for run in queued]
        seconds = time.perf_counter() - start
    for done in ended:
        expect_executed(done, {CREATED: rows})
    return seconds, sorted(Counter(done["worker"] for done in ended).values(), reverse=True)
