"""A query against a file as the source, and the items of a program."""

import json

from .. import account_feed
from ..bench import Bench
from ..process import median

TRIES = 3
ACCOUNTS_TASK = """executor = "technical-accounts"
[params]
identifiercolumn = "code"
namecolumn = "name"
systemcolumn = "system"
directidentitycolumn = "owners"
cancreate = true
"""
QUERY = '[source]\nconnection = "hr"\nquery = "SELECT * FROM accounts"\n'


def run_query(bench: Bench) -> None:
    """A million new accounts from a query, against the same rows from a file"""
    count = bench.scaled(1_000_000)
    file = account_feed.write(bench, "accounts.csv", range(count))
    rows = bench.folder / "rows.csv"
    rows.write_text(file.read_text().partition("\n")[2].replace(";", ","))
    source = bench.database()
    source.sql("CREATE TABLE accounts (code TEXT, name TEXT, system TEXT, owners TEXT);")
    source.sql(source.load_script({"accounts": rows}))
    url = source.location if "://" in source.location else f"sqlite:{source.location}"
    configure(bench, f"[connections.hr]\nurl = {json.dumps(url)}\n")

    costs = []
    for origin in (f"importFile = {json.dumps(str(file))}\n", QUERY):
        musterd = account_feed.prepared(bench)
        musterd.ask("task", "apply", write_task(bench, ACCOUNTS_TASK + origin))
        costs.append(musterd.run(["task", "run", "task"], {account_feed.CREATED: count}).cost)
    from_file, from_query = costs
    bench.report("From a file", count, from_file)
    bench.report("From a query", count, from_query, f"{from_query.seconds / from_file.seconds:.2f}x the file's time")


def run_command(bench: Bench) -> None:
    """A million items from a program"""
    count = bench.scaled(1_000_000)
    lines = bench.folder / "items.jsonl"
    with lines.open("w") as sink:
        for number in range(count):
            item = {"key": f"user{number}", "code": "HOME_REMOVED", "message": f"Removed /home/user{number}"}
            print(json.dumps(item), file=sink)
            if number % 1000 == 0:
                print(json.dumps({"checkpoint": number}), file=sink)
    configure(bench, f"[programs.items]\ncommand = {json.dumps(['cat', str(lines)])}\n")
    musterd = bench.musterd()
    musterd.ask("task", "apply", write_task(bench, 'executor = "command"\nparams.program = "items"\n'))
    costs = [musterd.run(["task", "run", "task"], {"HOME_REMOVED": count}).cost for _ in range(TRIES)]
    bench.report("Items of a program", count, median(costs))


def configure(bench: Bench, settings: str) -> None:
    config = bench.folder / "config" / "musterd.toml"
    config.parent.mkdir(exist_ok=True)
    config.write_text(settings)


def write_task(bench: Bench, definition: str) -> str:
    file = bench.folder / "task.toml"
    file.write_text(definition)
    return str(file)
