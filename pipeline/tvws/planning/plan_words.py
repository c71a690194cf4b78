"""What a plan says in every format, so that the terminal, the page and the files agree."""

from collections.abc import Sequence
from datetime import datetime

from tvws.planning.link_models import CustomerLink
from tvws.planning.models import NetworkPlan, PlannedSite
from tvws.times import iso
from tvws.user_files.roles import SiteRole

NOT_APPROVED = "Not FCC-approved: a radio must get its channels from an approved database."


def notices(sites: Sequence[PlannedSite], at: datetime, rules_name: str) -> list[str]:
    duties = filter(None, map(duty_to_notify, sites))
    return [*duties, f"Planned for {iso(at)}, under the rules {rules_name}. {NOT_APPROVED}"]


def duty_to_notify(site: PlannedSite) -> str | None:
    if site.stations_to_notify is None:
        return None
    stations = ", ".join(site.stations_to_notify)
    who = f"Notify {stations} before it transmits" if stations else "No station is near enough to be notified"
    return f"{site.name} is so high that it needs coordination with broadcasters. {who}."


def reach_in_words(sites: Sequence[PlannedSite], links: Sequence[CustomerLink]) -> str:
    roles = [site.role for site in sites]
    if not any(roles):
        return (
            "Reach was not checked: a common channel does not mean that sites can hear each other. "
            "To check it, add a column role that says tower or customer."
        )
    for role in SiteRole:
        if role not in roles:
            return f"Reach was not checked, since no site is marked as a {role}."
        if all(site.error for site in sites if site.role is role):
            return f"Reach was not checked, since no {role} has an answer."
    reached = sum(link.reached for link in links)
    words = f"Predicted to be reached: {reached} of {counted(len(links), 'customer')}."
    if left_out := sum(bool(site.error) or site.role is None for site in sites):
        words += f" That leaves out {counted(left_out, 'site')} with no answer or no role."
    return words


def common_in_words(plan: NetworkPlan) -> str:
    if failed := sum(bool(site.error) for site in plan.sites):
        return f"Common channels: not known, with no answer for {counted(failed, 'site')}"
    return f"Common channels, best first: {', '.join(map(str, plan.common)) or 'none'}"


def link_in_words(link: CustomerLink) -> str:
    """Says what the installer at the customer needs to know."""
    way = (
        f"{link.tower} is {link.distance_km:.1f} km away, at {link.azimuth_deg:.0f} degrees from true north."
    )
    if not (link.reached and link.down and link.up):
        return f"Not reached: {link.note}. {way}"
    fallback = on_the_air(link.fallback, link.fallback_up.eirp_dbm) if link.fallback_up else "none"
    return (
        f"{way} Channel {on_the_air(link.channel, link.up.eirp_dbm)}; fallback {fallback}. "
        f"Expect a level of {link.down.level_dbm:.0f} dBm, {link.margin_db:g} dB to spare, "
        f"and {link.rate_mbps:g} Mb/s{f'; {link.note}' if link.note else ''}."
    )


def on_the_air(channel: int | None, eirp_dbm: float | None) -> str:
    """A channel is never named without its power, since another channel's may not be lawful on it."""
    return f"{channel} at {eirp_dbm:g} dBm" if channel else ""


def tower_table(plan: NetworkPlan) -> tuple[list[str], list[list[str]]]:
    """Returns the headings and rows that compare the towers."""
    headings = ["Tower", "Reaches", "No other does", "Median rate", "Channel", "Fallback"]
    return headings, [
        [
            tower.name,
            str(tower.customers_reached),
            str(tower.reached_by_no_other),
            f"{tower.median_rate_mbps:g} Mb/s" if tower.median_rate_mbps else "",
            on_the_air(tower.channel, tower.eirp_dbm),
            on_the_air(tower.fallback, tower.fallback_eirp_dbm)
            + f", reaches {tower.reached_on_fallback}" * bool(tower.fallback),
        ]
        for tower in plan.towers
    ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
