"""Each customer's best tower or, where none reaches it, the mast that would."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvws.geo.geodesy import bearing_deg
from tvws.planning.link_budget import LinkBudget, LinkEnd, link_budgets
from tvws.planning.link_models import CustomerLink, MastRemedy, PlannedTower
from tvws.planning.models import Signals
from tvws.planning.network import NetworkSite
from tvws.planning.radio import RadioProfile
from tvws.planning.towers import TowerChoice, choose_channels, planned_tower
from tvws.progress import Progress
from tvws.propagation.radio_paths import LONGEST_PATH_KM
from tvws.rules.channels import as_ranges
from tvws.terrain.fine_paths import FineGround

MASTS_M = (6, 8, 10, 12, 15, 20, 25, 30)  # that are tried for a customer

_TOWERS_TRIED_FOR_A_MAST = 3


@dataclass(frozen=True)
class _Candidate:
    """One customer's link to one tower, on the channel that the tower has chosen."""

    choice: TowerChoice
    budget: LinkBudget

    @property
    def index(self) -> int:
        """A tower that reaches nobody has chosen no channel, so the link takes its own best."""
        if self.choice.index is not None:
            return self.choice.index
        return int(np.nan_to_num(self.budget.margin_db, nan=-math.inf).argmax())

    @property
    def works(self) -> bool:
        return self.budget.works(self.index)

    @property
    def merit(self) -> tuple[float, ...]:
        budget = self.budget
        margin_db = budget.margin_db[self.index]
        loss_db = budget.loss_db[self.index]
        return (
            self.works,
            self.works and budget.booked_hours[self.index] == 0,
            bool((budget.margin_db >= 0).any()),
            -math.inf if math.isnan(margin_db) else margin_db,
            -math.inf if math.isnan(loss_db) else -loss_db,
            -budget.path.length_km,
        )


@dataclass(frozen=True)
class LinkPlanner:
    profile: RadioProfile
    ground: FineGround
    predict_tv: Callable[[NetworkSite], Signals]  # at the height of the site's antenna

    def plan(
        self, towers: Sequence[LinkEnd], customers: Sequence[LinkEnd], progress: Progress
    ) -> tuple[list[PlannedTower], list[CustomerLink]]:
        budgets = []
        for tower in towers:
            budgets.append(
                link_budgets([(tower, customer) for customer in customers], self.profile, self.ground)
            )
            progress("towers", len(budgets), len(towers))
        choices = choose_channels(budgets)
        rankings = [
            sorted(
                (_Candidate(choice, choice.budgets[number]) for choice in choices),
                key=lambda candidate: candidate.merit,
                reverse=True,
            )
            for number in range(len(customers))
        ]
        masts = self._masts(
            [ranking[:_TOWERS_TRIED_FOR_A_MAST] for ranking in rankings if not ranking[0].works]
        )
        links = [_link(best, masts.get(best.budget.customer)) for best, *_ in rankings]
        return [planned_tower(choice, choices) for choice in choices], links

    def _masts(self, rankings: Sequence[Sequence[_Candidate]]) -> dict[LinkEnd, MastRemedy]:
        """Finds the lowest mast on which each customer is reached, with what is lawful at that height."""
        masts: dict[LinkEnd, MastRemedy] = {}
        for height_m in MASTS_M:
            unreached = [ranking for ranking in rankings if ranking[0].budget.customer not in masts]
            for customer, raised in self._on_masts(unreached, height_m):
                # Predicting TV is slow, so it is done again only for a mast that would do with the old noise.
                if customer not in masts and raised.works and (checked := self._with_own_noise(raised)).works:
                    tower = raised.budget.tower
                    masts[customer] = MastRemedy(
                        height_m=height_m, tower=tower.site.name, channel=tower.channels[checked.index]
                    )
        return masts

    def _on_masts(
        self, rankings: Sequence[Sequence[_Candidate]], height_m: float
    ) -> Iterator[tuple[LinkEnd, _Candidate]]:
        """Yields each customer with its links from a mast of that height, if that is higher and allowed."""
        trials: list[tuple[LinkEnd, LinkEnd, TowerChoice]] = []
        for ranking in rankings:
            customer = ranking[0].budget.customer
            site = customer.site
            antenna = replace(site.antenna, height_m=height_m)
            if height_m > site.antenna.height_m and not antenna.fault(site.protections.rules):
                raised = replace(customer, site=replace(site, antenna=antenna))
                trials += ((customer, raised, candidate.choice) for candidate in ranking)
        budgets = link_budgets(
            [(choice.tower, raised) for _, raised, choice in trials], self.profile, self.ground
        )
        for (customer, _, choice), budget in zip(trials, budgets, strict=True):
            yield customer, _Candidate(choice, budget)

    def _with_own_noise(self, candidate: _Candidate) -> _Candidate:
        customer = candidate.budget.customer
        site = replace(customer.site, signals=self.predict_tv(customer.site))
        return _Candidate(candidate.choice, replace(candidate.budget, customer=replace(customer, site=site)))


def _link(candidate: _Candidate, mast: MastRemedy | None) -> CustomerLink:
    budget = candidate.budget
    tower = budget.tower
    customer = budget.customer
    index = candidate.index
    is_lawful = not math.isnan(tower.eirp_dbm[index] + customer.eirp_dbm[index])
    is_predicted = not math.isnan(budget.loss_db[index])
    down = budget.direction(tower, customer, index) if is_lawful and is_predicted else None
    up = budget.direction(customer, tower, index) if down else None
    fallback_index = candidate.choice.fallback_index
    fallback_down = fallback_up = None
    if candidate.works and fallback_index is not None and budget.works(fallback_index):
        fallback_down = budget.direction(tower, customer, fallback_index)
        fallback_up = budget.direction(customer, tower, fallback_index)
    return CustomerLink(
        customer=customer.site.name,
        tower=tower.site.name,
        customer_site=customer.number,
        tower_site=tower.number,
        reached=candidate.works,
        distance_km=round(budget.path.length_km, 2),
        azimuth_deg=round(bearing_deg(budget.path.end.position, budget.path.start.position) % 360, 1) % 360,
        channel=tower.channels[index] if is_lawful else None,
        fallback=candidate.choice.fallback if fallback_down else None,
        loss_db=round(budget.loss_db[index], 1) if is_predicted else None,
        margin_db=min(down.margin_db, up.margin_db) if down and up else None,
        rate_mbps=budget.rate_mbps(index),
        down=down,
        up=up,
        fallback_down=fallback_down,
        fallback_up=fallback_up,
        needs_mast=mast,
        note=_booking_note(candidate) if candidate.works else _obstacle(candidate, mast),
    )


def _booking_note(candidate: _Candidate) -> str | None:
    channel = candidate.budget.tower.channels[candidate.index]
    sites = candidate.budget.tower.site, candidate.budget.customer.site
    bookings = [f"at {site.name} {words}" for site in sites if (words := site.next_closure_in_words(channel))]
    return f"channel {channel} is closed {', and '.join(bookings)}" if bookings else None


def _obstacle(candidate: _Candidate, mast: MastRemedy | None) -> str:
    """Says why a link does not work, and what would mend it."""
    budget = candidate.budget
    tower = budget.tower.site.name
    if budget.path.length_km > LONGEST_PATH_KM:
        return f"it is over {LONGEST_PATH_KM} km from {tower}"
    if np.isnan(budget.loss_db).all():
        return f"terrain is missing on the way to {tower}, so its reach is not known"
    if np.isnan(budget.customer.eirp_dbm).all():
        return budget.customer.site.planned.note or "it may use none of the channels"
    if mast:
        return f"{_shortfall(candidate)}; a mast of {mast.height_m:g} m would reach {mast.tower}"
    return f"{_shortfall(candidate)}; no mast up to {MASTS_M[-1]} m is enough"


def _shortfall(candidate: _Candidate) -> str:
    budget = candidate.budget
    tower = budget.tower.site.name
    own_channel = candidate.choice.channel
    margin_db = budget.margin_db[candidate.index]
    if working := [channel for index, channel in enumerate(budget.tower.channels) if budget.works(index)]:
        return f"{tower} reaches it on {as_ranges(working)}, but not on its own channel, {own_channel}"
    if np.isnan(budget.margin_db).all():
        return f"it shares no channel with {tower}"
    if math.isnan(margin_db):
        return f"it may not use channel {own_channel}, and {tower} is too weak on the others"
    return f"{math.ceil(-margin_db)} dB short of {tower}"
