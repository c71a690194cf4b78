"""Whether a site is a tower or a customer: from its row, or from the name of its folder or sheet."""

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum

from tvws.errors import InputError
from tvws.user_files.columns import Column
from tvws.user_files.headings import Heading, Meaning
from tvws.user_files.tables import UserRow, UserTable


class SiteRole(StrEnum):
    TOWER = "tower"
    CUSTOMER = "customer"


_WORDS = {
    SiteRole.TOWER: re.compile(
        r"\b(tower|twr|base ?station|base|bs|bts|ap|access ?point|hub|sector|master)s?\b"
    ),
    SiteRole.CUSTOMER: re.compile(
        r"\b(customer|cust|client|subscriber|sub|cpe|sm|ue|remote|slave|prospect|user"
        r"|premise|household|house|home|residence)s?\b"
    ),
}
# People's own lists often have such columns for other things, so these count only if they hold
# both roles and nothing else.
_MAY_HOLD_ROLES = {"type", "kind", "category", "class", "function", "use", "layer", "folder", "group"}
_NAMES_ROLES = {"role", "roles"}
_GROUPS_NAMED = 3


def role_in(text: str) -> SiteRole | None:
    """Returns the role that words such as "Possible towers" or "CPE" name, unless they name both."""
    words = re.sub(r"[\W\d_]+", " ", text.lower())
    named = [role for role, pattern in _WORDS.items() if pattern.search(words)]
    return named[0] if len(named) == 1 else None


class RoleReader:
    """Reads the roles of one table's rows. A row's own cell comes before its folder or sheet."""

    def __init__(self, table: UserTable, headings: Sequence[Heading]) -> None:
        columns = [Column(number, heading) for number, heading in enumerate(headings)]
        told = [column for column in columns if column.meaning is Meaning.ROLE]
        named = [column for column in columns if _holds_roles(column, table.rows)]
        named.sort(key=lambda column: not column.heading.words & _NAMES_ROLES)
        self.used = (told or named)[:1]
        self._groups_read: dict[str, SiteRole] = {}

    def role(self, row: UserRow) -> SiteRole | None:
        for column in self.used:
            if cell := column.cell(row):
                if role := role_in(cell):
                    return role
                raise InputError(f"{column.shown(row)} is neither tower nor customer; write one of those")
        for name in row.groups:
            if role := role_in(name):
                self._groups_read[name] = role
                return role
        return None

    def described(self) -> Iterator[str]:
        """Says how the roles of the rows so far were read."""
        yield from (f"{column.heading.text} as the role" for column in self.used)
        for role in SiteRole:
            if names := [name for name, named in self._groups_read.items() if named is role]:
                more = " and more" * (len(names) > _GROUPS_NAMED)
                yield f"those in {', '.join(names[:_GROUPS_NAMED])}{more} as {role}s"


def _holds_roles(column: Column, rows: Sequence[UserRow]) -> bool:
    words = column.heading.words
    if column.heading.is_told or not words & (_NAMES_ROLES | _MAY_HOLD_ROLES):
        return False
    roles = set(map(role_in, {column.cell(row) for row in rows} - {""}))
    return bool(roles - {None}) if words & _NAMES_ROLES else roles == set(SiteRole)
