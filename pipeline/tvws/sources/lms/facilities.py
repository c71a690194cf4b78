"""What LMS's table of facilities says of each: its name, its channel, and whether it is on the air."""

from tvws.rules.channels import channel_at
from tvws.sources import stations
from tvws.sources.lms.filings import CANCELLED, code, tv_channel
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError

_FOREIGN = "INTER"


def is_cancelled(facility: Row) -> bool:
    return code(facility, "facility_status") in CANCELLED


def is_licensed_tv(facility: Row) -> bool:
    """Silent and suspended stations are licensed too: every such status begins with LIC."""
    status, service = code(facility, "facility_status"), code(facility, "service_code")
    return (
        (status.startswith("LIC") or status == _FOREIGN)
        and status not in CANCELLED
        and service not in stations.AUXILIARY | {"DRT"}
        and (service in stations.KNOWN or listed_channel(facility) is not None)
    )


def listed_channel(facility: Row) -> int | None:
    try:
        mhz = facility.number("frequency") or 0
    except RowError:
        mhz = 0
    return tv_channel(facility, "channel") or channel_at(mhz)
