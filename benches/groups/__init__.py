"""The groups of measures. The docstring of each function is its line in `--help`."""

from collections.abc import Callable

from ..bench import Bench
from . import accounts, cluster, daemon, lookups, managers, peers, people, provision, safety, sis, sources, templates

GROUPS: dict[str, Callable[[Bench], None]] = {
    "accounts": accounts.run,
    "million": accounts.run_million,
    "lookups": lookups.run,
    "people": people.run,
    "managers": managers.run,
    "sis": sis.run,
    "templates": templates.run,
    "safety": safety.run,
    "peers": peers.run,
    "ldap": provision.run,
    "ldap200k": provision.run_large,
    "query": sources.run_query,
    "command": sources.run_command,
    "daemon": daemon.run,
    "cluster": cluster.run,
}
