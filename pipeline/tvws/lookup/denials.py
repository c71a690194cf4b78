"""No channels for a device or model that the FCC has denied (§15.715(k))."""

from tvws.errors import InputError
from tvws.grid.answer import Answer, Period
from tvws.settings import Settings


def for_device(found: Answer, settings: Settings, fcc_id: str | None, serial: str | None) -> Answer:
    """The answer as that device gets it. The registry is read each time, so a denial counts at once."""
    if not fcc_id:
        if serial:
            raise InputError("a serial number needs its FCC ID")
        return found
    if not (fcc_id + (serial or "")).isprintable():
        raise InputError("an FCC ID or a serial number holds a control character")
    # Only a question that names a device pays for these.
    from tvws.registry.directives import denial_of
    from tvws.registry.store import Registry

    with Registry.of(settings).reading() as session:
        if denial_of(session.directives.denials(fcc_id), fcc_id, serial) is None:
            return found
    closed = Period(start=found.schedule[0].start, end=found.schedule[-1].end, channels=[])
    warnings = [*found.warnings, "The FCC has denied channels to this device (§15.715(k))."]
    return found.model_copy(
        update={"channels": [], "schedule": [closed], "spectrum": [], "warnings": warnings}
    )
