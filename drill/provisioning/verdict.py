"""Checks a target, the links and the log against what the staff should have led to."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from benches.checks import expect

from .staff import Staff
from .targets import Target

Ask = Callable[..., list[dict[str, Any]]]


def check_night(staff: Staff, target: Target, ask: Ask, first_ids: dict[str, str]) -> None:
    """`first_ids` has the id that each person's account had when it was first seen."""
    accounts = target.accounts()
    expected_names = sorted(f"Person{number}" for number in range(len(staff.people)))
    expect("whose accounts there are", sorted(account.last_name for account in accounts), expected_names)
    for account in accounts:
        person = staff.people[int(account.last_name.removeprefix("Person"))]
        what = f"{account.last_name}'s"
        expect(f"{what} login and access", (account.login, account.has_access), (person.login, person.is_employed))
        if account.groups is not None:
            expect(f"{what} groups", account.groups, person.teams if person.is_employed else frozenset())
        if person.is_employed:
            manager = "" if person.manager is None else staff.people[person.manager].login
            expect(f"{what} title and manager", (account.title, account.manager), (person.title, manager))
        if target.has_lasting_ids:
            expect(f"{what} id", account.id, first_ids.setdefault(account.last_name, account.id))

    last_names = {user["id"]: user["lastName"] for user in ask("directory", "list", "users")}
    links = [link for link in ask("link", "list") if link["kind"] == "users"]
    linked = {last_names[link["key"]]: link["remoteId"] for link in links}
    expect("the links", linked, {account.last_name: account.id for account in accounts})
    expect("links that are not confirmed", [link for link in links if link["state"] == "unconfirmed"], [])
    [again] = ask("task", "run", "push")
    expect("the codes of a further run", list(again["codes"]), ["RECORD_UNCHANGED"])


def check_log(staff: Staff, ask: Ask) -> None:
    """Whichever runs died, each account's creation is logged once."""
    creations: Counter[str] = Counter()
    for run in ask("run", "list", "--task", "push"):
        items = ask("run", "items", run["id"])
        expect("records that have two items in a run", len({item["record"] for item in items}), len(items))
        expect("failed items", [item for item in items if item["state"] == "EXCEPTION"], [])
        changes = [change for item in items for change in item["changes"]]
        creations.update(change["key"] for change in changes if change["kind"] == "users" and change["before"] is None)
    expect("how often each account's creation is logged", list(creations.values()), [1] * len(staff.people))
    ask("audit", "verify")
