"""What a user asks of a file, which every stage of the reading consults and reports to."""

import os
from dataclasses import dataclass, field
from typing import Any

from kappalib.checks import Notice, caution, note
from kappalib.datafiles.options import ReadOptions
from kappalib.engine import Family, family_named

# Sets of roles:
NO_PREDICTORS = ("response", "event", "exposure", "subject")
FACTORS = ("categorical", "subject", "event")


@dataclass
class Request:
    """Once the header is known, ``roles`` holds the columns that each option names."""

    path: str | os.PathLike[str]
    response: str
    options: ReadOptions
    roles: dict[str, list[str]] = field(default_factory=dict)
    levels: list[str] = field(default_factory=list)  # that mark the event, if the user named any
    categories: set[str] = field(default_factory=set)  # the columns that the file stores as such
    delimiter: str | None = None  # a binary file has none
    notices: list[Notice] = field(default_factory=list)
    spelt: set[str] = field(default_factory=set)  # what a user may paste, so no line may break it

    @property
    def family(self) -> Family:
        """The kind of model."""
        return family_named(self.options.family)

    def spell(self, mention: str = "", **settings: Any) -> str:
        """Write options into a message, as the user would give them."""
        self.spelt.add(text := self.options.spell(mention, **settings))
        return text

    def named(self, *roles: str) -> list[str]:
        """List the columns that have any of some roles."""
        return list(dict.fromkeys(name for role in roles for name in self.roles[role]))

    def note(self, kind: str, text: str, *columns: str) -> None:
        """Say what was made of the file."""
        self.notices.append(note(kind, text, *columns, commands=self.spelt))

    def caution(self, kind: str, text: str, *columns: str) -> None:
        """Say what may make the answer wrong."""
        self.notices.append(caution(kind, text, *columns, commands=self.spelt))

    def rerun(self, *freed: str, **changes: str | list[str]) -> str:
        """Say how to run again with other options, and some columns freed for a new role."""
        for role in ("drop", "force", "keep"):
            if set(freed) & set(self.roles[role]):
                changes[role] = [name for name in self.roles[role] if name not in freed]
        text = self.options.rerun(str(self.path), **{"response": self.response} | changes)
        self.spelt.add(text)
        return text
