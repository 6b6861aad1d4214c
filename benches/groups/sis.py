"""A zipped SIS bundle of one period, with a batch in each project and no passwords."""

import random
import zipfile
from pathlib import Path

from ..bench import Bench
from ..checks import expect
from ..data import SEED, people, shuffled, write_csv
from ..musterd import import_args

PERIOD = "autumn"
ENROLLMENTS_PER_USER = 10


def run(bench: Bench) -> None:
    """50,000 users, 5,000 projects and 500,000 enrollments; then the same in batch mode"""
    users, projects = bench.scaled(50_000), bench.scaled(5_000, least=ENROLLMENTS_PER_USER)
    enrollments = users * ENROLLMENTS_PER_USER
    rows = 1 + users + 2 * projects + enrollments
    file = bundle(bench.folder, users, projects)
    musterd = bench.musterd()
    musterd.ask("run", "list")  # Creates the schema, which is no part of the measure.

    first = musterd.run(import_args("sis", file), {"RECORD_CREATED": rows})
    note = f"{users:,} users, {projects:,} projects with a batch each, {enrollments:,} enrollments"
    bench.report("New bundle", rows, first.cost, note)

    again = musterd.run(import_args("sis", file, batchmode="true", batchperiod=PERIOD), {"RECORD_UNCHANGED": rows})
    expect("changes from an unchanged bundle", musterd.changes(again.id), 0)
    bench.report("The same bundle in batch mode", rows, again.cost, "no change written")


def bundle(folder: Path, users: int, projects: int) -> Path:
    dice = random.Random(SEED)
    everyone = [p for _, p in people(range(users))]
    places = [(p.id, n) for p in everyone for n in dice.sample(range(projects), ENROLLMENTS_PER_USER)]
    dice.shuffle(places)
    order = shuffled(range(projects))
    tables = [
        write_csv(folder / "periods.csv", "hiring_period_id,name,status", [(PERIOD, "Autumn", "active")]),
        write_csv(
            folder / "users.csv",
            "user_id,login_id,first_name,last_name,email,status",
            ((p.id, p.username, p.first_name, p.last_name, p.email, "active") for p in everyone),
        ),
        write_csv(
            folder / "projects.csv",
            "project_id,short_name,long_name,hiring_period_id,status",
            ((f"pr{n:06}", f"P{n}", f"Project {n}", PERIOD, "active") for n in order),
        ),
        write_csv(
            folder / "batches.csv",
            "batch_id,project_id,name,status",
            ((f"b{n:06}", f"pr{n:06}", f"Batch {n}", "active") for n in order),
        ),
        write_csv(
            folder / "enrollments.csv",
            "project_id,batch_id,user_id,role,status",
            ((f"pr{n:06}", f"b{n:06}", user, "candidate", "active") for user, n in places),
        ),
    ]
    file = folder / "bundle.zip"
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for table in tables:
            archive.write(table, table.name)
    return file
