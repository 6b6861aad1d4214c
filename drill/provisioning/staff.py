"""A company whose staff changes at random from night to night."""

import random
from dataclasses import dataclass, replace
from pathlib import Path

from benches.data import write_csv

TEAMS = ["Desk", "Ops", "Sales", "Legal", "Stores"]
FIRST_NIGHT = 60


@dataclass(frozen=True)
class Person:
    login: str
    title: str
    teams: frozenset[str]
    manager: int | None
    is_employed: bool = True


class Staff:
    """A person's id is their place in `people`. A manager always has a lower id, so there is no loop."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.people: list[Person] = []
        self.logins_made = 0

    def employed(self) -> list[int]:
        return [number for number, person in enumerate(self.people) if person.is_employed]

    def new_login(self) -> str:
        self.logins_made += 1
        return f"login{self.logins_made}"

    def change(self, number: int, **fields: object) -> None:
        self.people[number] = replace(self.people[number], **fields)

    def random_teams(self) -> frozenset[str]:
        return frozenset(self.random.sample(TEAMS, self.random.randrange(3)))

    def hire(self, login: str) -> None:
        manager = self.random.choice(self.employed()) if self.people else None
        self.people.append(Person(login, "Clerk", self.random_teams(), manager))

    def next_night(self) -> None:
        if not self.people:
            for _ in range(FIRST_NIGHT):
                self.hire(self.new_login())
            return
        chosen = self.random.sample(self.employed()[1:], 19)
        for circle in (chosen[:2], chosen[2:5]):
            logins = [self.people[number].login for number in circle]
            for number, login in zip(circle, logins[1:] + logins[:1], strict=True):
                self.change(number, login=login)
        # Names are passed along, and the last goes to a newcomer.
        login = self.new_login()
        for number in chosen[5:8]:
            freed = self.people[number].login
            self.change(number, login=login)
            login = freed
        leavers = [number for number, person in enumerate(self.people) if not person.is_employed]
        for number in self.random.sample(leavers, min(2, len(leavers))):
            self.change(number, is_employed=True)
        for number in chosen[8:14]:
            self.change(number, title=f"Title{self.random.randrange(1000)}", teams=self.random_teams())
        for number in chosen[14:]:
            self.change(number, is_employed=False)
        for name in (login, self.new_login(), self.new_login()):
            self.hire(name)
        for number in self.employed()[1:]:
            manager = self.people[number].manager
            if manager is not None and not self.people[manager].is_employed:
                self.change(number, manager=0)

    def write(self, file: Path) -> Path:
        rows = [
            (number, person.login, f"Person{number}", person.title, "|".join(sorted(person.teams)), person.manager)
            for number, person in enumerate(self.people)
            if person.is_employed
        ]
        return write_csv(file, "id,login,last,title,teams,boss", rows)
