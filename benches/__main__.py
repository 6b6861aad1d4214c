"""Reads the arguments, and runs each chosen group on each chosen database."""

import argparse
import os
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from . import report
from .bench import Bench
from .checks import Failure
from .databases import Engine, PostgresEngine, SqliteEngine
from .groups import GROUPS
from .process import processor_ticks

DATABASES = ["sqlite", "postgres"]
NOTABLE_THEFT = 0.02
# What scripts/bench must install for a group.
NEEDS = {"peers": "peer", "ldap": "peer slapd", "ldap200k": "slapd"}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description="Measures musterd, and prints a Markdown table as it goes.",
        epilog="groups:\n" + "\n".join(f"  {name:10}{run.__doc__}" for name, run in GROUPS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="by default, all")
    parser.add_argument("--database", action="append", choices=DATABASES, help="by default, both")
    parser.add_argument("--scale", type=float, default=1.0, metavar="FACTOR", help="multiplies every size")
    # Tells scripts/bench what to prepare, and measures nothing.
    parser.add_argument("--needs", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_intermixed_args()
    for name in args.groups:
        if name not in GROUPS:
            parser.error(f"there is no group '{name}'; choose from {', '.join(GROUPS)}")
    if not 0 < args.scale <= 10:
        parser.error("--scale must be above 0, and at most 10")
    args.groups = args.groups or list(GROUPS)
    args.database = args.database or DATABASES
    return args


def run_group(group: str, engine: Engine, scale: float) -> bool:
    """A failure ends its group only, so that a long benchmark still gives the other figures."""
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir=os.environ["MUSTERD_BENCH_SCRATCH"]))
        bench = Bench(group, engine, scale, Path(folder), cleanup)
        busy, stolen = processor_ticks()
        try:
            GROUPS[group](bench)
        except Failure as failure:
            bench.report("**FAILED**", note=str(failure))
            return False
        now_busy, now_stolen = processor_ticks()
        share = (now_stolen - stolen) / max(1, now_busy - busy)
        if share >= NOTABLE_THEFT:
            bench.report("Noise", note=f"the virtual machine's host withheld {share:.0%} of the processor time wanted")
    return True


def main() -> int:
    args = arguments()
    if args.needs:
        print(*args.database, *(NEEDS.get(group, "") for group in args.groups))
        return 0
    engines: list[Engine] = [
        SqliteEngine() if name == "sqlite" else PostgresEngine(os.environ["MUSTERD_BENCH_POSTGRES"])
        for name in args.database
    ]
    report.heading(engines, args.scale, Path(os.environ["MUSTERD_BENCH_SCRATCH"]))
    passed = [run_group(group, engine, args.scale) for group in args.groups for engine in engines]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    # Unwinding is what stops the child processes and drops the databases.
    for ending in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        sys.exit(main())
    except Failure as failure:
        sys.exit(f"scripts/bench: {failure}")
