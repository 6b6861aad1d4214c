"""Small requests against a large database: they must not take longer as it grows."""

import statistics
import time
from http.client import HTTPConnection
from urllib.parse import urlencode

from .. import account_feed
from ..account_feed import CREATED, UPDATED
from ..bench import Bench
from ..checks import expect
from ..musterd import Musterd, expect_executed
from ..serving import LOOPBACK, serve

TRIES = 5
EDIT_PAUSE = 1.7


def run(bench: Bench) -> None:
    """edits during a run of 1,000,000 accounts; after it, a dry run of 10 rows and the console's pages"""
    rows = bench.scaled(1_000_000)
    musterd = account_feed.prepared(bench)
    large = edits_during_import(bench, musterd, rows)

    ten = account_feed.write(bench, "ten.csv", range(rows - 5, rows + 5))
    small = musterd.run([*account_feed.args(ten), "--dry-run"], {CREATED: 5, UPDATED: 5})
    bench.report("Small dry run", 10, small.cost, f"against {rows:,} accounts; half of the rows are new")

    task = bench.folder / "tidy.toml"
    task.write_text('executor = "purge"\n')
    musterd.ask("task", "apply", str(task))
    [account] = musterd.ask("directory", "history", "technical-accounts", "svc-00000001")
    [login] = musterd.ask("login", "add", "bench", "--role", "admin")
    with serve(musterd) as daemon:
        connection = HTTPConnection(LOOPBACK, daemon.port, timeout=60)
        cookie = sign_in(connection, login["password"])
        for name, path in pages(large, rows, account["after"]["id"]).items():
            median = statistics.median(milliseconds(connection, cookie, path) for _ in range(TRIES))
            bench.report(f"Page: {name}", note=f"{median:.0f} ms, the median of {TRIES}")


def edits_during_import(bench: Bench, musterd: Musterd, rows: int) -> str:
    """Gives the import's id. The edits are far enough apart to meet the longest transactions."""
    file = account_feed.write(bench, "accounts.csv", range(rows))
    waits: list[float] = []
    with serve(musterd, "editor") as daemon:
        large: str = musterd.ask(*account_feed.args(file), "--detach")[0]["id"]
        while not waits or daemon.run(large)["endedAt"] is None:
            time.sleep(EDIT_PAUSE * bench.scale)
            start = time.perf_counter()
            daemon.request("PUT", f"/api/v1/directory/roles/role-{len(waits)}", b"{}")
            waits.append((time.perf_counter() - start) * 1000)
        expect_executed(daemon.run(large), {CREATED: rows})
        note = f"{max(waits):.0f} ms at worst and {statistics.median(waits):.0f} as a median, of {len(waits)}"
        bench.report("An edit during the large import", note=f"{note}; {daemon.peak()}")
    return large


def pages(run: str, items: int, account: str) -> dict[str, str]:
    accounts = "/directory/technical-accounts"
    return {
        "overview": "/",
        "tasks": "/tasks",
        "a task": "/tasks/tidy",
        "the task form": "/task-form",
        "runs": "/runs",
        "runs with a failed row for a key": "/runs?key=svc-00000001",
        "the run": f"/runs/{run}",
        "the run's last page": f"/runs/{run}?before={items + 1}",
        "the run by code, last page": f"/runs/{run}?code={CREATED}&before={items + 1}",
        "the run by a code that no item has": f"/runs/{run}?code={UPDATED}",
        "the run's failed items": f"/runs/{run}?failed=true",
        "confirming its undo": f"/runs/{run}/undo",
        "accounts": accounts,
        "accounts, searched for a code": f"{accounts}?q=svc-{items - 1:08}",
        "accounts, searched in vain": f"{accounts}?q=nowhere",
        "an account": f"{accounts}/{account}",
        "editing an account": f"{accounts}/{account}/edit",
        "audit": "/audit",
        "status": "/status",
    }


def sign_in(connection: HTTPConnection, password: str) -> str:
    """The session's cookie."""
    headers = {"Content-Type": "application/x-www-form-urlencoded", "Origin": f"http://{LOOPBACK}:{connection.port}"}
    connection.request("POST", "/sign-in", urlencode({"name": "bench", "password": password}), headers)
    response = connection.getresponse()
    response.read()
    expect("the status of signing in", response.status, 303)
    return response.getheader("Set-Cookie", "").partition(";")[0]


def milliseconds(connection: HTTPConnection, cookie: str, path: str) -> float:
    start = time.perf_counter()
    connection.request("GET", path, headers={"Cookie": cookie})
    response = connection.getresponse()
    response.read()
    expect(f"the status of {path}", response.status, 200)
    return (time.perf_counter() - start) * 1000
