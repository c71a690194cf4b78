"""The channels that a network's sites lack, or are about to lose, and who takes them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from tvws.planning.models import ChannelAlert, LackedChannel
from tvws.planning.network import NetworkSite
from tvws.protection.causes import Cause


def lacked_channels(sites: Sequence[NetworkSite], channels: Sequence[int]) -> Iterator[LackedChannel]:
    for channel in channels:
        if lacking := [site for site in sites if not site.free >> channel & 1]:
            yield LackedChannel(
                channel=channel,
                sites=[site.name for site in lacking],
                everywhere=len(lacking) == len(sites),
                causes=_merged([cause for site in lacking for cause in site.causes[channel]]),
            )


def _merged(causes: Sequence[Cause]) -> list[Cause]:
    alike = defaultdict(list)
    for cause in causes:
        alike[cause.who, cause.kind, cause.relation].append(cause)
    commonest_first = sorted(alike.values(), key=len, reverse=True)
    return [max(group, key=lambda cause: cause.inside_km or 0) for group in commonest_first]


def alerts_at(site: NetworkSite, using: Sequence[int]) -> Iterator[ChannelAlert]:
    """Yields an alert for each channel that the site may not use now, at its power, or that it will lose."""
    for channel in using:
        if not site.free >> channel & 1:
            who = ", ".join(dict.fromkeys(cause.who for cause in site.causes[channel]))
            state = "is closed now"
            if dbm := site.greatest_powers.get(channel):
                state = f"is now limited to {dbm} dBm, under the site's {site.antenna.eirp_dbm:g}"
            words = f"{site.name}: channel {channel} {state} ({who})."
            yield ChannelAlert(site=site.name, channel=channel, start=None, words=words)
        elif closure := site.next_closure(channel):
            words = f"{site.name}: channel {channel} closes {site.next_closure_in_words(channel)}."
            yield ChannelAlert(site=site.name, channel=channel, start=closure.start, words=words)
