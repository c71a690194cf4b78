"""A network's plan as lines for people. The result comes first, and what it rests on last."""

from collections.abc import Iterable, Iterator, Sequence

from tvws.planning.models import Grade, LackedChannel, LimitingSite, NetworkPlan, PlannedChannel, PlannedSite
from tvws.planning.plan_words import common_in_words, link_in_words, tower_table
from tvws.progress import abridged
from tvws.records.summary import records_line
from tvws.rules.channels import as_ranges
from tvws.times import span_in_words

_THE_REST = "; --each-site or --out gives them all"
_CAUSES_NAMED = 3


def plan_lines(plan: NetworkPlan, using: Sequence[int], *, each_site: bool) -> Iterator[str]:
    result: list[Iterable[str]]
    if using:
        result = [_watch(plan, using)]
    elif plan.links:
        result = [[plan.reach], _towers(plan), _customers_to_mind(plan)]
    else:
        result = [
            _common(plan),
            _blocks(plan),
            _limiting(plan.limiting_site),
            _closed_everywhere(plan),
            [plan.reach],
        ]
    parts: list[Iterable[str]] = [
        *result,
        _each_site(plan) if each_site else _sites_to_mind(plan),
        plan.reading,
        [records_line(plan.records), *plan.other_warnings, *plan.credits, *plan.notices],
    ]
    for number, lines in enumerate(filter(None, map(list, parts))):
        yield from [""] * bool(number) + lines


def _watch(plan: NetworkPlan, using: Sequence[int]) -> Iterator[str]:
    yield from abridged([alert.words for alert in plan.alerts], "; --json gives them all")
    if any(site.error for site in plan.sites):
        yield "Some sites have no answer, so their channels were not checked."
    elif not plan.alerts:
        yield f"No site has lost a channel in use ({as_ranges(using)}), and no known booking will take one."


def _towers(plan: NetworkPlan) -> Iterator[str]:
    yield from _table(*tower_table(plan))
    yield from (f"  {tower.name}: {tower.note}." for tower in plan.towers if tower.note)


def _customers_to_mind(plan: NetworkPlan) -> Iterator[str]:
    for heading, reached in (("Reached, on a channel that is booked", True), ("Not reached", False)):
        links = [link for link in plan.links if link.reached is reached and link.note]
        if links:
            yield heading
            yield from (
                f"  {line}"
                for line in abridged([f"{link.customer}: {link.note}." for link in links], _THE_REST)
            )


def _common(plan: NetworkPlan) -> Iterator[str]:
    yield common_in_words(plan)
    if plan.common:
        yield ""
        yield from _table(
            ["Channel", "MHz", "Max EIRP", "TV noise", "Noisiest at"],
            [
                [
                    *(
                        str(shared.channel),
                        f"{shared.low_mhz}-{shared.high_mhz}",
                        f"{shared.max_eirp_dbm} dBm",
                    ),
                    *(shared.grade, "" if shared.grade is Grade.CLEAN else shared.noisiest_site),
                ]
                for shared in plan.common_channels
            ],
        )
    for shared in plan.common_channels:
        if shared.next_closure:
            hours = f"{shared.booked_hours:,} h"
            yield f"  Channel {shared.channel} is booked for {hours}, next {shared.next_closure}."


def _blocks(plan: NetworkPlan) -> Iterator[str]:
    if plan.blocks:
        yield "Blocks for bonding"
    for block in plan.blocks:
        width = f"{block.high_mhz - block.low_mhz} MHz"
        grade = f"{block.grade}, booked at times" if block.has_closures else block.grade
        yield f"  {as_ranges(block.channels):9}{width:9}{f'{block.max_eirp_dbm} dBm':10}{grade}"


def _limiting(site: LimitingSite | None) -> Iterator[str]:
    if site is None:
        return
    if site.costs:
        yield f"{site.name} costs the most: without it the others would also share {as_ranges(site.costs)}."
    else:
        yield f"No one site costs a common channel. {site.name} has fewest: it lacks {as_ranges(site.lacks)}."
    for remedy in site.remedies:
        shared = f"; all sites would share {as_ranges(remedy.wins_common)}" * bool(remedy.wins_common)
        change = f"{remedy.height_m:g} m and {remedy.eirp_dbm:g} dBm"
        yield f"  At {change} it wins back {as_ranges(remedy.wins)}{shared}."
    if not site.remedies:
        yield "  Neither a lower antenna nor less power wins any back."


def _closed_everywhere(plan: NetworkPlan) -> Iterator[str]:
    channels_by_who: dict[str, list[int]] = {}
    for lacked in plan.lacked:
        if lacked.everywhere:
            channels_by_who.setdefault(_who_closes(lacked), []).append(lacked.channel)
    if channels_by_who:
        rows = [[as_ranges(channels), who] for who, channels in channels_by_who.items()]
        yield from _table(["At no site", "Closed by"], rows)


def _who_closes(lacked: LackedChannel) -> str:
    # A site's own height closes every channel to it, which is said with the site.
    names = list(dict.fromkeys(cause.who for cause in lacked.causes if cause.kind != "site limit"))
    more = f" and {len(names) - _CAUSES_NAMED} more" * (len(names) > _CAUSES_NAMED)
    return ", ".join(names[:_CAUSES_NAMED]) + more or "the limit on height"


def _sites_to_mind(plan: NetworkPlan) -> Iterator[str]:
    """Yields the sites that have no answer, and those whose want of channels no link's note explains."""
    faults = [f"{site.name}: no answer. {site.error}" for site in plan.sites if site.error]
    barred = [
        f"{site.name} has no channels: {site.note}." for site in plan.sites if site.note and not plan.links
    ]
    return abridged([*faults, *barred], _THE_REST)


def _each_site(plan: NetworkPlan) -> Iterator[str]:
    links = {link.customer_site: link for link in plan.links}
    yield "Sites"
    for number, site in enumerate(plan.sites):
        if site.error:
            yield f"  {site.name}: no answer. {site.error}"
            continue
        yield f"  {site.name}: {site.lat}, {site.lon}, {site.height_m:g} m high, {site.eirp_dbm:g} dBm"
        if link := links.get(number):
            yield f"    {link_in_words(link)}"
        yield from (f"    {line}" for line in _channels_of(site))


def _channels_of(site: PlannedSite) -> Iterator[str]:
    if not site.channels:
        yield f"no channels: {site.note or 'all are protected'}"
    yield from _by_power(site.channels, "up to")
    yield from _by_power(site.at_lower_power, "only at")
    for closure in site.closures:
        when = span_in_words(closure.start, closure.end, site.time_zone, continues=closure.continues)
        yield f"closed {when}: {as_ranges(closure.channels)}, for {', '.join(closure.who)}"


def _by_power(channels: Sequence[PlannedChannel], words: str) -> Iterator[str]:
    for dbm in sorted({planned.max_eirp_dbm for planned in channels}, reverse=True):
        at_power = [planned for planned in channels if planned.max_eirp_dbm == dbm]
        graded = {
            grade: [planned.channel for planned in at_power if planned.grade is grade] for grade in Grade
        }
        yield f"{words} {dbm} dBm: " + "; ".join(
            f"{as_ranges(own)} {grade}" for grade, own in graded.items() if own
        )


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        yield "".join(f"  {cell:{width}}" for cell, width in zip(row, widths, strict=True)).rstrip()
