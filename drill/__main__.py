"""Reads the arguments, runs each part of the drill on each database, and prints what it came to."""

import argparse
import math
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path

from benches.checks import Failure

from . import story
from .databases import Database, database
from .failover import Failover, replicated
from .faults import Fault, FullDisk, Kill, Restart
from .files import Files
from .provisioning import nights
from .rounds import Rounds

DATABASES = ["sqlite", "postgres"]
# With this many kills, a run that none has met is a fault of the drill.
KILLS = 200


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/drill",
        description="Disturbs daemons, PostgreSQL, the disk and provisioning's targets, and checks the results.",
    )
    add = parser.add_argument
    add("--database", action="append", choices=DATABASES, help="by default, both")
    add("--kills", type=int, default=KILLS, metavar="N", help="shared among the databases (default: %(default)s)")
    add("--restarts", type=int, default=10, metavar="N", help="of PostgreSQL (default: %(default)s)")
    add("--failovers", type=int, default=4, metavar="N", help="of PostgreSQL to a standby (default: %(default)s)")
    add("--full-disks", type=int, default=8, metavar="N", help="for each database (default: %(default)s)")
    add("--target-faults", type=int, default=180, metavar="N", help="in provisioning, in all (default: %(default)s)")
    add("--rows", type=int, default=1500, metavar="N", help="in each file, from 300 (default: %(default)s)")
    add("--chunk-rows", type=int, default=25, metavar="N", help="the most in a chunk (default: %(default)s)")
    add("--seed", type=int, default=1, metavar="N", help="chooses the rows and the moments (default: %(default)s)")
    add("--sabotage", metavar="SQL", help="run behind musterd's back before each verdict, to see the drill fail")
    # Tells scripts/drill what to prepare, and does nothing.
    add("--needs", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    counts = (args.kills, args.restarts, args.failovers, args.full_disks, args.target_faults)
    if min(counts) < 0 or args.chunk_rows < 1 or not 300 <= args.rows <= 5000:
        parser.error("no number may be negative, a chunk needs a row, and --rows must be from 300 to 5000")
    args.database = [kind for kind in DATABASES if kind in (args.database or DATABASES)]
    return args


def part(rounds: Rounds, on: Database, folder: Path, fault: Fault) -> Counter[str]:
    if fault.wanted == 0:
        return Counter()
    began = time.monotonic()
    played, met = rounds.disturbed(on, folder, fault)
    notes = "".join(f"; {note}: {count}" for note, count in fault.notes.items())
    print(
        f"{on.name}: {fault.counted} {fault.name} met a run, and changed nothing"
        f" (rounds: {played}; not counted: {fault.missed}{notes}; {time.monotonic() - began:.0f} s)"
    )
    return met


def drill(rounds: Rounds, args: argparse.Namespace, kills: int, scratch: Path) -> dict[str, Counter[str]]:
    """Returns how often each step was met, under a heading for each part."""
    with database(rounds.kind, scratch, rounds.logs) as on:
        print(f"{on.name}: undisturbed, {len(rounds.steps)} runs make {rounds.undisturbed(on, scratch):,} items")
        met = {f"Kills, {on.name}": part(rounds, on, scratch, Kill(kills))}
        if rounds.kind == "postgres":
            met["Restarts"] = part(rounds, on, scratch, Restart(args.restarts))
    if rounds.kind == "postgres" and args.failovers:
        with replicated(scratch, rounds.logs) as on:
            met["Failovers"] = part(rounds, on, scratch, Failover(args.failovers))
    if args.full_disks:
        small = scratch / "small"
        with database(rounds.kind, small, rounds.logs) as on:
            met[f"Full disks, {on.name}"] = part(rounds, on, small, FullDisk(args.full_disks))
    return met


def drill_provisioning(args: argparse.Namespace, scratch: Path) -> None:
    faults = math.ceil(args.target_faults / len(args.database) / len(nights.TARGETS))
    for kind in args.database:
        folder = scratch / f"targets-{kind}"
        folder.mkdir()
        with database(kind, folder, scratch / "logs") as on:
            for target_type in nights.TARGETS:
                site = folder / target_type.__name__.lower()
                site.mkdir()
                print(f"{on.name}, {nights.drill(on.location(site), site, target_type(site), faults, args.seed)}")


def drill_imports(args: argparse.Namespace, scratch: Path) -> None:
    acts = [story.imports_and_exports(Files(scratch / "files", args.rows, args.seed)), story.purges()]
    met: dict[str, Counter[str]] = {}
    for place, kind in enumerate(args.database):
        rounds = Rounds(kind, acts, args.seed, scratch / "logs", args.sabotage, args.chunk_rows)
        met |= drill(rounds, args, (args.kills + place) // len(args.database), scratch)

    met = {heading: times for heading, times in met.items() if times}
    sorts: dict[tuple[str, str], list[str]] = {}
    for step in rounds.steps:
        sorts.setdefault((step.executor, step.sort), []).append(step.name)
    print(f"\nHow often a run was met. One fault can meet several.\n\n| Executor | Run | {' | '.join(met)} |")
    print("|---|---|" + "--:|" * len(met))
    for (executor, sort), names in sorted(sorts.items()):
        counts = {heading: sum(times[name] for name in names) for heading, times in met.items()}
        print(f"| `{executor}` | {sort} | {' | '.join(map(str, counts.values()))} |")
        if args.kills >= KILLS and not any(count for heading, count in counts.items() if "Kills" in heading):
            raise Failure(f"no kill met {' or '.join(names)}; use more --rows, or another --seed")


def main() -> None:
    args = arguments()
    if args.needs:
        print(*args.database, "disk" if args.full_disks else "", "targets" if args.target_faults else "")
        return
    scratch, began = Path(os.environ["MUSTERD_DRILL_SCRATCH"]), time.monotonic()
    if args.kills or args.restarts or args.failovers or args.full_disks:
        drill_imports(args, scratch)
    if args.target_faults:
        drill_provisioning(args, scratch)
    print(f"\nPassed with seed {args.seed} in {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    # Unwinding is what stops the daemons and the server.
    for ending in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        main()
    except Failure as failure:
        sys.exit(f"scripts/drill: FAILED: {failure}")
