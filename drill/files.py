"""The files of the story, made from the seed.

Keys recur within a file, and some rows are wrong. So a row that is applied twice, or out of turn,
changes an item's code or a record.
"""

import random
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from benches.data import Person, people, write_csv, write_json

ORGANISATIONS = [
    {"id": "custodian", "name": "Custodian", "channel": "custodian"},
    {"id": "works", "name": "Works", "channel": "works"},
    {"id": "platform", "name": "Platform", "parent": "works", "externalId": "PLT"},
]
SYSTEMS = ["LDAP", "Mail"]
OWNERS = [f"owner{number}" for number in range(20)]
# Each lane has its own people.
GUESTS, STAFF, TEACHERS, SYNCED, CANDIDATES = range(5)

T = TypeVar("T")


class Files:
    def __init__(self, folder: Path, rows: int, seed: int) -> None:
        folder.mkdir()
        self.folder, self.rows, self.dice = folder, rows, random.Random(seed)

    def people(self, lane: int, start: int, end: int) -> list[tuple[int, Person]]:
        first = lane * 2 * self.rows
        return list(people(range(first + start, first + end)))

    def with_repeats(self, rows: Iterable[T]) -> list[T]:
        once = list(rows)
        mixed = once + self.dice.sample(once, len(once) // 10)
        self.dice.shuffle(mixed)
        return mixed

    def seldom(self, wrong: str, right: str) -> str:
        return wrong if self.dice.random() < 0.04 else right

    def directory(self) -> Path:
        mapping = {"name": "services", "entityType": "TECHNICAL_ACCOUNT", "operation": "PROVISIONING"}
        guests = self.with_repeats(p for _, p in self.people(GUESTS, 0, self.rows))
        register = self.people(TEACHERS, 0, self.rows // 2)
        records = {
            "organisations": ORGANISATIONS,
            "systems": [{"name": name, "mappings": [mapping]} for name in SYSTEMS],
            "users": [{"username": name} for name in OWNERS]
            + [{"id": p.id, "username": p.username, "organisation": "custodian"} for p in guests],
            "teachers": [{"trn": trn(n), "firstName": p.first_name, "lastName": p.last_name} for n, p in register],
        }
        return write_json(self.folder / "directory.json", records)

    def accounts(self, night: int) -> Path:
        first = night * self.rows // 2
        rows = (
            (
                f"svc-{n}",
                f"Service {n}, edition {self.dice.randrange(1000)}",
                self.seldom("Nowhere", SYSTEMS[n % len(SYSTEMS)]),
                "|".join(self.dice.sample(OWNERS, 2)),
            )
            for n in self.with_repeats(range(first, first + self.rows))
        )
        return write_csv(self.folder / f"accounts-{night}.csv", "code,name,system,owners", rows, separator=";")

    def staff(self, night: int, leavers: float) -> Path:
        present = self.people(STAFF, int(self.rows * leavers), self.rows + night * self.rows // 10)
        rows = (
            (p.id, p.username, self.seldom("no address", p.email), f"Grade {self.dice.randrange(3)}")
            for _, p in self.with_repeats(present)
        )
        return write_csv(self.folder / f"staff-{night}.csv", "identifier,username,email,jobtitle", rows)

    def teachers(self) -> Path:
        registered = {n for n, _ in self.people(TEACHERS, 0, self.rows // 2)}
        rows = []
        for n, p in self.with_repeats(self.people(TEACHERS, 0, self.rows)):
            identity = (trn(n), "", "") if n in registered else ("", p.first_name, p.last_name)
            rows.append((p.id, p.email, self.seldom("00011900", f"{p.born:%d%m%Y}"), *identity, "", ""))
        header = "ID,EMAIL_ADDRESS,DATE_OF_BIRTH,TRN,FIRST_NAME,LAST_NAME,MIDDLE_NAME,PREFERRED_NAME"
        return write_csv(self.folder / "teachers.csv", header, rows)

    def moves(self) -> Path:
        guests = self.with_repeats(self.people(GUESTS, 0, self.rows))
        rows = ((p.id, self.seldom("nowhere", "works"), "PLT", f"sso-{n}") for n, p in guests)
        return write_csv(self.folder / "moves.csv", "userId,channel,orgExternalId,externalId", rows)

    def sync(self) -> Path:
        everyone = [p for _, p in self.people(SYNCED, 0, self.rows)]
        entries: list[object] = [
            {
                "Status": 0,
                "ExternalId": p.id,
                "Forename": p.first_name,
                "Surname": p.last_name,
                "UserName": p.username,
                "Email": p.email,
                "OrganisationalUnit": "platform",
                "EnableLogin": True,
            }
            for p in everyone
        ]
        # Too few leavers for the guard to hold the run.
        entries += [{"Status": 2, "ExternalId": p.id} for p in self.dice.sample(everyone, 3)]
        return write_json(self.folder / "sync.json", entries)

    def bundle(self, night: int) -> Path:
        """The second night's lacks a tenth of the enrollments."""
        everyone, projects = self.people(CANDIDATES, 0, self.rows // 3), range(10)
        places = [(p.id, (n + shift) % len(projects)) for n, p in everyone for shift in (0, 3)]
        places = places[night * len(places) // 10 :] + [("nobody", 0)]
        tables: dict[str, Iterable[tuple[object, ...]]] = {
            "hiring_period_id,name,status": [("autumn", "Autumn")],
            "user_id,login_id,first_name,status": ((p.id, p.username, p.first_name) for _, p in everyone),
            "project_id,short_name,long_name,hiring_period_id,status": (
                (f"pr{n}", f"P{n}", f"Project {n}", "autumn") for n in projects
            ),
            "batch_id,project_id,name,status": ((f"b{n}", f"pr{n}", f"Batch {n}") for n in projects),
            "project_id,batch_id,user_id,role,status": ((f"pr{n}", f"b{n}", user, "candidate") for user, n in places),
        }
        file = self.folder / f"bundle-{night}.zip"
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for number, (header, rows) in enumerate(tables.items()):
                table = write_csv(self.folder / "table.csv", header, ((*row, "active") for row in rows))
                archive.write(table, f"{number}.csv")
        return file


def trn(number: int) -> str:
    return str(1_000_000 + number)
