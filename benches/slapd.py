"""A throw-away OpenLDAP on the loopback address, as scripts/servers/slapd starts it."""

import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Self

from .checks import until
from .process import output

SCRIPT = Path(__file__).resolve().parent.parent / "scripts" / "servers" / "slapd"
SUFFIX = "dc=example,dc=org"
PEOPLE = f"ou=people,{SUFFIX}"
ACCOUNT = f"cn=sync,{SUFFIX}"
PASSWORD = "Bind.pass-1"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Slapd:
    def __init__(self, parent: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.port = free_port()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        shutil.rmtree(self.folder)

    def start(self) -> None:
        self.process = subprocess.Popen([SCRIPT, self.folder, str(self.port)], stderr=subprocess.DEVNULL)
        until("OpenLDAP to listen", lambda: listens(self.port))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def connection(self, name: str, port: int) -> str:
        """The table for musterd's config, with no TLS. `port` may be that of a relay."""
        return (
            f'[connections.{name}]\nurl = "ldap://127.0.0.1:{port}"\n'
            f'username = "{ACCOUNT}"\npassword = "{PASSWORD}"\nplain = true\n'
        )

    def tool_options(self, account: str = ACCOUNT) -> list[str]:
        return ["-x", "-H", f"ldap://127.0.0.1:{self.port}", "-D", account, "-w", PASSWORD]

    def search(self, base: str, condition: str, *attributes: str) -> list[dict[str, list[str]]]:
        """No value may be one that LDIF has to encode."""
        options = [*self.tool_options(f"cn=admin,{SUFFIX}"), "-LLL", "-o", "ldif-wrap=no", "-b", base]
        entries = []
        for block in filter(None, output(["ldapsearch", *options, condition, *attributes]).split("\n\n")):
            entry: dict[str, list[str]] = {}
            for line in block.splitlines():
                name, _, value = line.partition(":")
                entry.setdefault(name, []).append(value.strip())
            entries.append(entry)
        return entries

    def count_people(self) -> int:
        return len(self.search(PEOPLE, "(uid=*)", "uid"))

    def last_change(self) -> str:
        return max(entry["entryCSN"][0] for entry in self.search(SUFFIX, "(objectClass=*)", "entryCSN"))
