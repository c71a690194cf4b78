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
    """Change a holder's allowance. With None for `changes`, the settings apply again.

    Returns the allowance, and the channel-km²-hours that the holder has booked.
    """
    holder = " ".join(name.lower().split())
    rules = rules_in_force(settings, time)
    with Registry.of(settings).write_session() as session:
        tokens = [
            token
            for token in session.tokens.issued()
            if token.holder == holder and token.role is Role.REGISTRANT
        ]
        if not tokens:
            raise InputError(f"no registrant's token was issued to {name!r}; `tvws admin tokens` lists them")
        if changes != {}:
            token_limits.approve(holder, session.bookmarks, changes)
        versions = session.history.latest(LOCAL, session.history.begun_by(tokens[0].actor))
        approved = Allowance.of(holder, session.bookmarks, settings)
    return approved, channel_km2_hours(
        (version.registration for version in versions if version.in_force), rules, time
    )
