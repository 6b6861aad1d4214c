"""The targets of the drill. Each is read here without musterd."""

import json
import os
import subprocess
import urllib.request
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benches.checks import until
from benches.process import output
from benches.slapd import PASSWORD, PEOPLE, SCRIPT, SUFFIX, Slapd, free_port, listens


@dataclass(frozen=True)
class Account:
    id: str
    login: str
    last_name: str
    title: str
    has_access: bool
    # The manager's login.
    manager: str
    # `None` for a target that has no groups.
    groups: frozenset[str] | None


class Target(ABC):
    name: str
    port: int
    task: str
    has_lasting_ids = True
    # Whether its accounts outlive its process.
    can_restart = True
    # About how many requests that write it gets in a night.
    writes_per_night: int

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def kill(self) -> None: ...

    @abstractmethod
    def connection(self, port: int) -> str: ...

    @abstractmethod
    def is_write(self, request: bytes) -> bool: ...

    @abstractmethod
    def accounts(self) -> list[Account]: ...


class OpenLdap(Target):
    """It has no overlay, so musterd itself must correct every reference to a renamed entry."""

    name = "OpenLDAP"
    task = (
        f'executor = "provision-ldap"\n[params]\nusersbase = "{PEOPLE}"\ngroupsbase = "ou=groups,{SUFFIX}"\n'
        f'leavers = "move"\nleaversbase = "ou=leavers,{SUFFIX}"\n'
    )
    writes_per_night = 40

    def __init__(self, folder: Path) -> None:
        self.server = Slapd(folder)
        self.port = self.server.port

    def start(self) -> None:
        self.server.start()

    def kill(self) -> None:
        self.server.kill()

    def connection(self, port: int) -> str:
        return self.server.connection("target", port)

    def is_write(self, request: bytes) -> bool:
        """A message is a sequence of its id and its operation: modify, add, delete or rename."""
        id_start = 2 + (request[1] - 0x80 if request[1] >= 0x80 else 0)
        operation = request[id_start + 2 + request[id_start + 1] :][:1] if request[0] == 0x30 else b""
        return operation in (b"\x66", b"\x68", b"\x4a", b"\x6c")

    def accounts(self) -> list[Account]:
        entries = self.server.search(SUFFIX, "(uid=*)", "*", "entryUUID")
        logins = {entry["dn"][0]: entry["uid"][0] for entry in entries}
        groups = self.server.search(SUFFIX, "(objectClass=groupOfNames)")
        members = {dn for group in groups for dn in group["member"]}
        # A member that is no account shows as an account of its own, which the verdict does not expect.
        dangling = [Account("", dn, "", "", True, "", None) for dn in members - logins.keys() - {""}]
        return dangling + [
            Account(
                id=entry["entryUUID"][0],
                login=entry["uid"][0],
                last_name=entry["sn"][0],
                title=entry["title"][0],
                has_access=entry["dn"][0].endswith(PEOPLE),
                manager="".join(logins.get(dn, dn) for dn in entry.get("manager", [])),
                groups=frozenset(group["cn"][0] for group in groups if entry["dn"][0] in group["member"]),
            )
            for entry in entries
        ]


class ProcessTarget(Target):
    command: list[str]

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        until(f"{self.name} to listen", lambda: listens(self.port))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class MariaDb(ProcessTarget):
    name = "MariaDB"
    task = (
        'executor = "provision-sql"\nfields = { login = "{{ username }}", last_name = "{{ lastName }}", '
        'title = "{{ jobTitle }}", active = "{{ enabled }}", boss = "{{ manager.username }}" }\n'
        '[params]\ntable = "people"\nkeycolumn = "login"\n'
    )
    has_lasting_ids = False
    writes_per_night = 4

    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self.command = [str(SCRIPT.with_name("mariadb")), str(folder / "mariadb"), str(self.port)]

    def start(self) -> None:
        super().start()
        self.sql(
            "CREATE DATABASE IF NOT EXISTS app; CREATE TABLE IF NOT EXISTS app.people "
            "(login VARCHAR(40) PRIMARY KEY, last_name TEXT, title TEXT, active BOOLEAN, boss TEXT)"
        )

    def sql(self, statements: str) -> str:
        options = ["--no-defaults", "--host=127.0.0.1", f"--port={self.port}", "--user=sync", f"--password={PASSWORD}"]
        return output(["mariadb", *options, "--batch", "--skip-column-names"], statements)

    def connection(self, port: int) -> str:
        return f'[connections.target]\nurl = "mysql://sync:{PASSWORD}@127.0.0.1:{port}/app"\n'

    def is_write(self, request: bytes) -> bool:
        return request.endswith(b"COMMIT")

    def accounts(self) -> list[Account]:
        rows = self.sql("SELECT login, last_name, title, COALESCE(boss, ''), active FROM app.people").splitlines()
        cells = [row.split("\t") for row in rows]
        return [
            Account(login, login, last, title, active == "1", boss, None) for login, last, title, boss, active in cells
        ]


class Scim(ProcessTarget):
    name = "scim2-server"
    task = 'executor = "provision-scim"\n[params]\n'
    can_restart = False
    writes_per_night = 25

    def __init__(self, _: Path) -> None:
        self.port = free_port()
        self.command = [os.environ["MUSTERD_DRILL_SCIM"], "--hostname", "127.0.0.1", "--port", str(self.port)]

    def connection(self, port: int) -> str:
        return f'[connections.target]\nurl = "http://127.0.0.1:{port}/v2"\n'

    def is_write(self, request: bytes) -> bool:
        return request.startswith((b"POST ", b"PATCH ", b"PUT ", b"DELETE "))

    def resources(self, endpoint: str) -> list[dict[str, Any]]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.port}/v2/{endpoint}?count=1000") as answer:
            return json.load(answer).get("Resources", [])

    def accounts(self) -> list[Account]:
        users = self.resources("Users")
        logins = {user["id"]: user["userName"] for user in users}
        groups = [(group["displayName"], group.get("members", [])) for group in self.resources("Groups")]
        accounts = []
        for user in users:
            extension = user.get("urn:ietf:params:scim:schemas:extension:enterprise:2.0:User", {})
            manager = logins.get(extension.get("manager", {}).get("value"), "")
            own = frozenset(name for name, members in groups if any(each["value"] == user["id"] for each in members))
            last_name = user["name"]["familyName"]
            accounts.append(
                Account(user["id"], user["userName"], last_name, user["title"], user["active"], manager, own)
            )
        return accounts
