"""The floor: the database's own bulk loader, writing the rows that an import produced."""

from pathlib import Path

from .checks import expect
from .databases import Database
from .process import Cost, measured


def measure(imported: Database, target: Database, folder: Path) -> tuple[int, Cost]:
    """Copies what `imported` has beyond `target`, its earlier copy, and gives the number of table rows.

    It covers the tables that grow with each row, with their indexes in place. Rows come in the order of the
    imported file, so the loader too meets its keys in random order.
    """
    record = target.number("SELECT max(id) FROM records")
    run = target.number("SELECT max(number) FROM runs")
    added = {
        "records": f"* FROM records WHERE id > {record} ORDER BY id",
        "lookups": f"* FROM lookups WHERE record > {record} ORDER BY record, lookup",
        "items": f"* FROM items WHERE run > {run} ORDER BY run, seq",
        "item_blocks": f"run, first_seq, last_seq, {imported.loadable('data')} FROM item_blocks WHERE run > {run}",
        "changes": f"* FROM changes WHERE run > {run} ORDER BY run, seq, position",
    }
    files = {table: folder / f"floor-{table}.csv" for table in added}
    for table, rows in added.items():
        imported.dump(f"SELECT {rows}", files[table])

    before = sum(map(target.count, added))
    _, cost = measured(target.shell(), folder, target.load_script(files))
    loaded = {table: target.count(table) for table in added}
    expect("rows after the bulk load", loaded, {table: imported.count(table) for table in added})
    return sum(loaded.values()) - before, cost
