"""Throw-away databases of either kind, reached through their own shells."""

import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from .checks import Failure
from .process import output


@dataclass(frozen=True)
class Database(ABC):
    location: str

    @abstractmethod
    def shell(self) -> list[str]:
        """The command that runs a script from its input, and stops at the first error."""

    @abstractmethod
    def used_bytes(self) -> int:
        """The size of all tables and indexes."""

    @abstractmethod
    def dump(self, query: str, file: Path) -> None:
        """Writes the query's rows as CSV."""

    @abstractmethod
    def load_script(self, files: dict[str, Path]) -> str:
        """Fills each table from its CSV file with the bulk loader, in one durable transaction."""

    def loadable(self, column: str) -> str:
        """A column of bytes, in a form that the bulk loader takes."""
        return column

    def sql(self, script: str) -> str:
        return output(self.shell(), script)

    def number(self, query: str) -> int:
        return int(self.sql(f"{query};"))

    def count(self, rows: str) -> int:
        return self.number(f"SELECT count(*) FROM {rows}")


class Sqlite(Database):
    def shell(self) -> list[str]:
        return ["sqlite3", "-init", "/dev/null", "-batch", "-bail", self.location]

    def used_bytes(self) -> int:
        return self.number(
            "SELECT (page_count - freelist_count) * page_size"
            " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )

    def dump(self, query: str, file: Path) -> None:
        self.sql(f".mode csv\n.once '{file}'\n{query};")

    def loadable(self, column: str) -> str:
        """`.import` reads text only, so text of the same length stands in."""
        return f"substr(hex({column}), 1, length({column}))"

    def load_script(self, files: dict[str, Path]) -> str:
        # The settings are those of src/store/connect.rs. `.import` stores a null as empty text.
        imports = "".join(f".import --csv '{file}' {table}\n" for table, file in files.items())
        return f"PRAGMA synchronous = FULL;\nPRAGMA cache_size = -49152;\nBEGIN;\n{imports}COMMIT;"


class Postgres(Database):
    def shell(self) -> list[str]:
        return ["psql", "--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "-vON_ERROR_STOP=1", self.location]

    def used_bytes(self) -> int:
        return self.number("SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables")

    def dump(self, query: str, file: Path) -> None:
        self.sql(f"\\copy ({query}) TO '{file}' CSV")

    def load_script(self, files: dict[str, Path]) -> str:
        copies = "".join(f"\\copy {table} FROM '{file}' CSV\n" for table, file in files.items())
        return f"BEGIN;\n{copies}COMMIT;"


class Engine(Protocol):
    name: str
    loader: str

    def describe(self) -> str: ...

    def create(self, folder: Path, like: Database | None) -> AbstractContextManager[Database]:
        """An empty database, or a copy of one that nothing has open."""


class SqliteEngine:
    name = "SQLite"
    loader = "sqlite3 .import"

    def describe(self) -> str:
        return f"SQLite as built into musterd; its shell is {output(['sqlite3', '--version']).split()[0]}"

    @contextmanager
    def create(self, folder: Path, like: Database | None) -> Iterator[Database]:
        """The file goes when `folder` does."""
        file = folder / f"{uuid.uuid4().hex}.db"
        if like:
            like.sql("PRAGMA wal_checkpoint(TRUNCATE);")
            shutil.copyfile(like.location, file)
        yield Sqlite(str(file))


class PostgresEngine:
    name = "PostgreSQL"
    loader = "psql \\copy"

    def __init__(self, url: str) -> None:
        self.url = urlsplit(url)
        self.server = Postgres(url if self.url.path.strip("/") else self.url._replace(path="/postgres").geturl())
        for setting in ("fsync", "synchronous_commit"):
            if self.server.sql(f"SHOW {setting};") == "off":
                raise Failure(f"the PostgreSQL server has {setting} off, so commits are not durable; use another")

    def describe(self) -> str:
        version, buffers = self.server.sql("SHOW server_version; SHOW shared_buffers;").splitlines()
        return f"PostgreSQL {version.split()[0]} with {buffers} of shared buffers"

    @contextmanager
    def create(self, folder: Path, like: Database | None) -> Iterator[Database]:
        name = f"musterd_bench_{uuid.uuid4().hex}"
        template = urlsplit(like.location).path[1:] if like else "template0"
        self.server.sql(f"CREATE DATABASE {name} TEMPLATE {template};")
        try:
            yield Postgres(self.url._replace(path=f"/{name}").geturl())
        finally:
            self.server.sql(f"DROP DATABASE {name} WITH (FORCE);")
