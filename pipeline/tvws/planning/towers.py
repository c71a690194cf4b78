"""Each tower's channel and fallback, chosen over the customers that it can reach."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from tvws.planning.link_budget import LinkBudget, LinkEnd
from tvws.planning.link_models import PlannedTower


@dataclass(frozen=True, eq=False)
class TowerChoice:
    """A tower's channels, as indices into those of its budgets."""

    tower: LinkEnd
    budgets: Sequence[LinkBudget]  # one for each customer
    index: int | None  # None: it reaches nobody
    fallback_index: int | None

    @cached_property
    def reached(self) -> list[LinkBudget]:
        return [budget for budget in self.budgets if budget.works(self.index)]

    @cached_property
    def customers(self) -> set[LinkEnd]:
        return {budget.customer for budget in self.reached}

    @property
    def channel(self) -> int | None:
        return None if self.index is None else self.tower.channels[self.index]

    @property
    def fallback(self) -> int | None:
        return None if self.fallback_index is None else self.tower.channels[self.fallback_index]


def choose_channels(budgets_by_tower: Iterable[Sequence[LinkBudget]]) -> list[TowerChoice]:
    """Returns the towers, those that reach most first.

    The tower that can reach most chooses first. The next avoids its channel, where both can reach one
    customer and another channel reaches as many.
    """
    choices: list[TowerChoice] = []
    for budgets in sorted(budgets_by_tower, key=lambda budgets: -len(_within_reach(budgets))):
        within_reach = _within_reach(budgets)
        customers = {budget.customer for budget in within_reach}
        taken = {choice.index for choice in choices if choice.customers & customers}
        indices = range(len(budgets[0].tower.channels))
        best = _best_index(within_reach, indices, taken)
        reached = [budget for budget in within_reach if budget.works(best)]
        fallback = _best_index(reached, [index for index in indices if index != best], taken)
        choices.append(TowerChoice(budgets[0].tower, budgets, best, fallback))
    return sorted(choices, key=lambda choice: -len(choice.reached))


def _within_reach(budgets: Sequence[LinkBudget]) -> list[LinkBudget]:
    return [budget for budget in budgets if (budget.margin_db >= 0).any()]


def _best_index(
    budgets: Sequence[LinkBudget], indices: Iterable[int], taken: Collection[int | None]
) -> int | None:
    def merit(index: int) -> tuple[float, ...]:
        working = [budget for budget in budgets if budget.works(index)]
        booked_hours = [budget.booked_hours[index] for budget in working]
        return (
            booked_hours.count(0),  # What will last comes first.
            len(working),
            -sum(booked_hours),
            index not in taken,
            round(sum(budget.rate_mbps(index) for budget in working), 3),
            min(budget.margin_db[index] for budget in working),
        )

    useful = (index for index in indices if any(budget.works(index) for budget in budgets))
    return max(useful, key=merit, default=None)


def planned_tower(choice: TowerChoice, choices: Sequence[TowerChoice]) -> PlannedTower:
    others = [other for other in choices if other is not choice]
    index = choice.index
    rates_mbps = [] if index is None else [budget.rate_mbps(index) for budget in choice.reached]
    return PlannedTower(
        name=choice.tower.site.name,
        site=choice.tower.number,
        channel=choice.channel,
        eirp_dbm=None if index is None else choice.tower.eirp_on(index),
        fallback=choice.fallback,
        fallback_eirp_dbm=None
        if choice.fallback_index is None
        else choice.tower.eirp_on(choice.fallback_index),
        customers_reached=len(choice.reached),
        customers=[budget.customer.site.name for budget in choice.reached],
        reached_on_fallback=sum(budget.works(choice.fallback_index) for budget in choice.reached),
        reached_by_no_other=len(choice.customers.difference(*(other.customers for other in others))),
        median_rate_mbps=round(median(rates_mbps), 1) if rates_mbps else None,
        note=_note(choice, others),
    )


def _note(choice: TowerChoice, others: Sequence[TowerChoice]) -> str | None:
    if choice.index is None:
        if np.isnan(choice.tower.eirp_dbm).all():
            return choice.tower.site.planned.note or "it may use none of the channels"
        return None
    troubles = []
    if booked := sum(budget.booked_hours[choice.index] > 0 for budget in choice.reached):
        troubles.append(f"channel {choice.channel} is booked at times on {booked} of its links")
    rivals = [other for other in others if other.index == choice.index and other.customers & choice.customers]
    if rivals:
        names = ", ".join(other.tower.site.name for other in rivals)
        troubles.append(f"it would interfere with {names} on channel {choice.channel}, if both were built")
    return "; ".join(troubles) or None
