"""No channels for a device or model that the FCC has denied (§15.715(k))."""

from tvws.errors import InputError
from tvws.grid.answer import Answer, Plain
from tvws.settings import Settings

WARNING = "The FCC has denied channels to this device (§15.715(k))."


def check_names(fcc_id: str | None, serial: str | None) -> None:
    if serial and not fcc_id:
        raise InputError("a serial number needs its FCC ID")
    if not ((fcc_id or "") + (serial or "")).isprintable():
        raise InputError("an FCC ID or a serial number holds a control character")


def closed(answer: Plain) -> Plain:
    period = {"start": answer["schedule"][0]["start"], "end": answer["schedule"][-1]["end"], "channels": []}
    return answer | {
        "channels": [],
        "schedule": [period],
        "spectrum": [],
        "warnings": [*answer["warnings"], WARNING],
    }


def for_device(answer: Answer, settings: Settings, fcc_id: str | None, serial: str | None) -> Answer:
    """The answer as that device gets it."""
    check_names(fcc_id, serial)
    if not fcc_id:
        return answer
    # Only a question that names a device pays for these imports.
    from tvws.registry.directives import denial_of
    from tvws.registry.registry import Registry

    with Registry.of(settings).read_session() as session:
        denial = denial_of(session.directives.denials(fcc_id), fcc_id, serial)
    return Answer.model_validate(closed(answer.model_dump())) if denial else answer
