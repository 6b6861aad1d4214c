"""Provisioning OpenLDAP, beside its own `ldapadd` and a script of the kind that admins write themselves."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..bench import Bench
from ..checks import expect
from ..data import Person, people, write_csv
from ..musterd import Musterd, import_args
from ..process import Cost, measured, median
from ..slapd import PASSWORD, PEOPLE, SUFFIX, Slapd

TRIES = 3
SCRIPT = Path(__file__).parent.parent / "peer" / "ldap_sync.py"
TASK = f"""executor = "provision-ldap"
[params]
connection = "ldap"
usersbase = "{PEOPLE}"
groupsbase = "ou=groups,{SUFFIX}"
leavers = "move"
leaversbase = "ou=leavers,{SUFFIX}"
cancreate = true
canoverwrite = true
[fields]
employeeNumber = "{{{{ externalIds.hr }}}}"
"""
COLUMNS = {
    "identifiercolumn": "employeeNumber",
    "usernamecolumn": "uid",
    "emailcolumn": "mail",
    "firstnamecolumn": "givenName",
    "lastnamecolumn": "sn",
    "jobtitlecolumn": "title",
}
PUSH = ["task", "run", "push"]


def run(bench: Bench) -> None:
    """20,000 users into OpenLDAP and again unchanged, beside ldapadd and a Python script"""
    count = bench.scaled(20_000)
    staff = [person for _, person in people(range(count))]
    file = write_staff(bench, staff)
    ldif = bench.folder / "people.ldif"
    ldif.write_text("".join(map(ldif_entry, staff)))
    imported = with_staff(bench, file, count)

    costs: dict[str, list[Cost]] = {}
    # They take turns, so that a slow minute of the machine hits all.
    for _ in range(TRIES):
        with Slapd(bench.folder) as server:
            add = ["ldapadd", *server.tool_options(), "-f", str(ldif)]
            costs.setdefault("ldapadd", []).append(measured(add, bench.folder)[1])
        with Slapd(bench.folder) as server:
            script = [os.environ["MUSTERD_BENCH_PEER_PYTHON"], str(SCRIPT), str(file), str(server.port), PASSWORD]
            for measure in ("script, first load", "script, unchanged"):
                costs.setdefault(measure, []).append(measured(script, bench.folder)[1])
            expect("accounts after the script", server.count_people(), count)
        with Slapd(bench.folder) as server:
            connect(bench, server)
            musterd = bench.musterd(like=imported)
            costs.setdefault("first load", []).append(musterd.run(PUSH, {"RECORD_CREATED": count}).cost)
            expect("accounts after musterd", server.count_people(), count)
            last_change = server.last_change()
            costs.setdefault("unchanged", []).append(musterd.run(PUSH, {"RECORD_UNCHANGED": count}).cost)
            expect("the server's last change after an unchanged run", server.last_change(), last_change)

    bench.report("ldapadd", count, median(costs["ldapadd"]))
    for measure in ("first load", "unchanged"):
        script_cost = median(costs[f"script, {measure}"])
        cost = median(costs[measure])
        bench.report(f"Script, {measure}", count, script_cost)
        bench.report(f"musterd, {measure}", count, cost, f"{script_cost.seconds / cost.seconds:.1f}x the script's rate")


def run_large(bench: Bench) -> None:
    """200,000 accounts in OpenLDAP, of which 50,000 are in one group"""
    count = bench.scaled(200_000)
    members = count // 4
    staff = [person for _, person in people(range(count))]
    musterd = with_staff(bench, write_staff(bench, staff, members), count)
    with Slapd(bench.folder) as server:
        connect(bench, server)
        bench.report("Dry run", count, musterd.run([*PUSH, "--dry-run"], {"RECORD_CREATED": count + 1}).cost)
        bench.report("First load", count, musterd.run(PUSH, {"RECORD_CREATED": count + 1}).cost)
        bench.report("Unchanged", count, musterd.run(PUSH, {"RECORD_UNCHANGED": count + 1}).cost)

        joiner = write_staff(bench, staff[members : members + 1], members=1)
        musterd.ask(*import_args("users", joiner, feed="hr", canoverwrite="true", groupscolumn="group", **COLUMNS))
        done = musterd.run(PUSH, {"RECORD_UNCHANGED": count, "RECORD_UPDATED": 1})
        expect("the changes of a run that adds one member", musterd.changes(done.id), 1)
        bench.report(f"One new member of {members:,}", count, done.cost)


def write_staff(bench: Bench, staff: Iterable[Person], members: int = 0) -> Path:
    """The first `members` of them are in a group."""
    header = ",".join(COLUMNS.values()) + (",group" if members else "")
    rows = [
        [person.id, person.username, person.email, person.first_name, person.last_name, "Clerk"] for person in staff
    ]
    if members:
        rows = [[*row, "Staff" if position < members else ""] for position, row in enumerate(rows)]
    return write_csv(bench.folder / "staff.csv", header, rows)


def ldif_entry(person: Person) -> str:
    return (
        f"dn: uid={person.username},{PEOPLE}\nobjectClass: inetOrgPerson\nuid: {person.username}\n"
        f"cn: {person.first_name} {person.last_name}\ngivenName: {person.first_name}\nsn: {person.last_name}\n"
        f"mail: {person.email}\ntitle: Clerk\nemployeeNumber: {person.id}\n\n"
    )


def with_staff(bench: Bench, file: Path, count: int) -> Musterd:
    musterd = bench.musterd()
    columns = COLUMNS | ({"groupscolumn": "group"} if "group" in file.read_text()[:100] else {})
    musterd.run(import_args("users", file, feed="hr", cancreate="true", **columns), count)
    task = bench.folder / "push.toml"
    task.write_text(TASK)
    musterd.ask("task", "apply", str(task))
    return musterd


def connect(bench: Bench, server: Slapd) -> None:
    """All three go without TLS."""
    config = bench.folder / "config" / "musterd.toml"
    config.parent.mkdir(exist_ok=True)
    config.write_text(server.connection("ldap", server.port))
