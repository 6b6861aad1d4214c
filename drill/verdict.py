"""What a round came to, as musterd's commands tell it, in a form in which two rounds can be compared."""

import json
import re
from itertools import zip_longest

from benches.checks import Failure, expect

from .site import Json, Site
from .story import Step

KINDS = (
    "users organisations groups memberships systems roles assets teachers technical-accounts"
    " periods projects batches enrollments"
).split()
RUN_FACTS = (
    "state error count counter successItemCount failedItemCount warningItemCount codes files removed warnings input"
).split()
UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")

# Lines of text, under a heading that says what they are.
Account = dict[str, list[str]]


class Witness:
    """Generated ids differ between rounds, so it names a run after its step, and numbers the others as they come."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.aliases: dict[str, str] = {}

    def account(self, steps: list[Step], runs: dict[str, Json]) -> Account:
        self.aliases |= {run["id"]: f"<{name}>" for name, run in runs.items()}
        account: Account = {}
        for step in steps:
            run = runs[step.name]
            account[f"run {step.name}"] = [f"{fact}: {self.plain(run[fact])}" for fact in RUN_FACTS]
            account[f"items of {step.name}"] = self.items(step, run["id"])
        for kind in KINDS:
            account[f"directory of {kind}"] = sorted(map(self.plain, self.site.ask("directory", "list", kind)))
        for file in sorted(self.site.folder.glob("out/[!.]*")):
            account[f"exported {file.name}"] = sorted(map(self.plain, file.read_text().splitlines()))
        account["list of runs"] = sorted(self.plain(run["id"]) for run in self.site.ask("run", "list"))
        [verdict] = self.site.ask("audit", "verify", statuses=(0, 1))
        account["audit verify"] = [f"ok: {verdict.get('ok')}, fault: {verdict.get('fault')}"]
        return account

    def items(self, step: Step, run: str) -> list[str]:
        items = self.site.ask("run", "items", run)
        if step.executor != "purge":
            return [self.plain(item) for item in items]
        # A purge goes by age, and which lane was ahead is chance.
        return sorted(self.plain(item | {"seq": None}) for item in items)

    def plain(self, value: object) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        text = text.replace(str(self.site.folder), "<site>")
        return UUID.sub(lambda found: self.aliases.setdefault(found[0], f"<id {len(self.aliases)}>"), text)


def check_reference(steps: list[Step], runs: dict[str, Json], account: Account) -> None:
    expect("audit verify", account["audit verify"], ["ok: True, fault: None"])
    for step in steps:
        run = runs[step.name]
        expect(f"codes that {step.name} lacks among {run['codes']}", set(step.codes.split()) - set(run["codes"]), set())
        expect(f"the items of {step.name}", len(account[f"items of {step.name}"]), run["counter"])


def compare(account: Account, reference: Account) -> None:
    faults = []
    for heading in reference | account:
        got, wanted = account.get(heading, []), reference.get(heading, [])
        if got != wanted:
            line, (own, other) = next(
                (line, pair) for line, pair in enumerate(zip_longest(got, wanted), 1) if pair[0] != pair[1]
            )
            faults.append(
                f"\n  {heading}: {len(got)} lines against {len(wanted)}; line {line} is\n"
                f"    {str(own)[:400]}\n  and undisturbed it is\n    {str(other)[:400]}"
            )
    if faults:
        raise Failure(f"{len(faults)} things differ from the undisturbed round:{''.join(faults[:6])}")
