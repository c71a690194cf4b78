"""Approving more bookings for the holder of a token, and saying how much each holds."""

from datetime import datetime

from tvws.errors import InputError
from tvws.jobs.saved_settings import rules_in_force
from tvws.records.tokens import Role
from tvws.registering import token_limits
from tvws.registering.token_limits import Allowance, channel_km2_hours
from tvws.registry.history import LOCAL
from tvws.registry.registry import Registry
from tvws.settings import Settings


def approve(
    settings: Settings, name: str, changes: dict[str, float] | None, time: datetime
) -> tuple[Allowance, float]:
    """With None, the settings hold again. Gives the allowance, and the channel-km²-hours that are held."""
    holder, rules = " ".join(name.lower().split()), rules_in_force(settings, time)
    with Registry.of(settings).write_session() as session:
        own = [
            each for each in session.tokens.issued() if each.holder == holder and each.role is Role.REGISTRANT
        ]
        if not own:
            raise InputError(f"no registrant's token was issued to {name!r}; `tvws admin tokens` lists them")
        if changes != {}:
            token_limits.approve(holder, session.bookmarks, changes)
        versions = session.history.latest(LOCAL, session.history.begun_by(own[0].actor))
        approved = Allowance.of(holder, session.bookmarks, settings)
    return approved, channel_km2_hours((each.registration for each in versions if each.in_force), rules, time)
