"""Gives a new domain its OUs, and an account with only the rights that docs/active-directory.md lists."""

import sys

from samba.auth import system_session
from samba.param import LoadParm
from samba.samdb import SamDB
from samba.sd_utils import SDUtils

DOMAIN = "DC=ad,DC=example,DC=org"
USER_CLASS = "bf967aba-0de6-11d0-a285-00aa003049e2"
GROUP_CLASS = "bf967a9c-0de6-11d0-a285-00aa003049e2"
RESET_PASSWORD = "00299570-246d-11d0-a768-00aa006e0529"


def rights_to_manage(object_class: str, sid: str) -> list[str]:
    """To create and delete objects of the class, and to read and write their properties."""
    return [f"(OA;CI;CCDC;{object_class};;{sid})", f"(OA;CIIO;RPWP;;{object_class};{sid})"]


def main(settings_file: str) -> None:
    settings = LoadParm()
    settings.load(settings_file)
    domain = SamDB(session_info=system_session(), lp=settings)
    domain.newuser("sync", "Bind.pass-1")
    descriptors = SDUtils(domain)
    sid = str(descriptors.get_object_sid(f"CN=sync,CN=Users,{DOMAIN}"))
    for_users = rights_to_manage(USER_CLASS, sid)
    with_passwords = [*for_users, f"(OA;CIIO;CR;{RESET_PASSWORD};{USER_CLASS};{sid})"]
    units = {
        "Staff": with_passwords,
        "Leavers": with_passwords,
        "Teams": rights_to_manage(GROUP_CLASS, sid),
        # For the test of an account that is added, and then refused its password.
        "NoPasswords": for_users,
    }
    for name, rights in units.items():
        domain.create_ou(f"OU={name},{DOMAIN}")
        for right in rights:
            descriptors.dacl_add_ace(f"OU={name},{DOMAIN}", right)


if __name__ == "__main__":
    main(sys.argv[1])
