"""What an admin would write in place of musterd: it reads every account, and then adds or corrects one at a time.

usage: ldap_sync.py FILE PORT PASSWORD
"""

import csv
import sys
from pathlib import Path

import ldap3

SUFFIX = "dc=example,dc=org"
PEOPLE = f"ou=people,{SUFFIX}"


def main(file: str, port: str, password: str) -> None:
    server = ldap3.Server("127.0.0.1", int(port), get_info=ldap3.NONE)
    ldap = ldap3.Connection(server, f"cn=sync,{SUFFIX}", password, auto_bind=True, raise_exceptions=True)
    found = ldap.extend.standard.paged_search(PEOPLE, "(uid=*)", attributes=["*"], paged_size=500)
    accounts = {entry["dn"]: entry["attributes"] for entry in found}
    with Path(file).open(newline="") as source:
        for wanted in csv.DictReader(source):
            wanted["cn"] = f"{wanted['givenName']} {wanted['sn']}"
            dn = f"uid={wanted['uid']},{PEOPLE}"
            if dn not in accounts:
                ldap.add(dn, "inetOrgPerson", wanted)
                continue
            wrong = [name for name, value in wanted.items() if accounts[dn].get(name) != [value]]
            if wrong:
                ldap.modify(dn, {name: [(ldap3.MODIFY_REPLACE, [wanted[name]])] for name in wrong})


if __name__ == "__main__":
    main(*sys.argv[1:])
