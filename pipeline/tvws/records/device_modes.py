"""What a model may operate as, by the equipment classes of its grants."""

import re
from collections.abc import Iterable

from tvws.records.facilities import CertifiedDevice

# As RFC 7545 names them. It is older than mobile devices, so that name is our own.
FIXED, MODE_1, MODE_2, MOBILE = "FIXED", "MODE_1", "MODE_2", "MOBILE"

Modes = frozenset[str]

# The FCC's list may hold the code, its description, or both. A Mode II device may also work as a client.
_MODES = {
    r"\bW[GS]F\b|\bFIXED\b": {FIXED},
    r"\bW[GS]1\b|\bMODE[ _-]?(I|1)\b": {MODE_1},
    r"\bW[GS]2\b|\bMODE[ _-]?(II|2)\b": {MODE_1, MODE_2},
    r"\bMOBILE\b": {MOBILE},
}
_WORDS = {FIXED: "fixed", MODE_1: "Mode I", MODE_2: "Mode II", MOBILE: "mobile"}


def certified_modes(grants: Iterable[CertifiedDevice]) -> Modes:
    """All of them, if no grant gives a class that is known."""
    found: set[str] = set()
    for name in (each.equipment_class or "" for each in grants):
        own = {mode for pattern, modes in _MODES.items() if re.search(pattern, name) for mode in modes}
        found |= own | ({MODE_1, MODE_2} if "PORTABLE" in name and MODE_1 not in own else set())
    return frozenset(found or _WORDS)


def in_words(modes: Modes) -> str:
    return " or ".join(_WORDS[each] for each in sorted(modes - {MODE_1} if MODE_2 in modes else modes))
