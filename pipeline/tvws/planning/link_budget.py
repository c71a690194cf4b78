"""The budget of a link on every channel at once.

    level  = the sender's EIRP - the terrain's loss - the clutter at both ends + the receiver's gain
    margin = level - noise - what the slowest modulation needs - the fade margin

Every array has one entry for each of the links' channels, and is NaN where a link cannot be had.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvws.geo.geodesy import Floats
from tvws.planning.link_models import LinkDirection
from tvws.planning.network import NetworkSite
from tvws.planning.radio import RadioEnd, RadioProfile
from tvws.propagation.clutter import Clutter, clutter_loss_db
from tvws.propagation.radio_paths import RadioPath, terrain_loss_db
from tvws.rules.channels import centre_mhz
from tvws.terrain.fine_paths import FineGround


@dataclass(frozen=True, eq=False)
class LinkEnd:
    """A tower or a customer, with its radio."""

    number: int  # among the plan's sites
    site: NetworkSite
    radio: RadioEnd
    clutter: Clutter
    channels: Sequence[int]

    @cached_property
    def eirp_dbm(self) -> Floats:
        """The least of the radio's power, the power that the site is planned for, and the lawful one."""
        conducted = self.site.protections.rules.conducted_power
        lawful_dbm = {
            channel: conducted.greatest_eirp_dbm(limit_dbm, self.radio.gain_dbi)
            for channel, limit_dbm in self.site.greatest_powers.items()
        }
        own_dbm = min(self.radio.eirp_dbm, self.site.antenna.eirp_dbm)
        return np.minimum([lawful_dbm.get(channel, math.nan) for channel in self.channels], own_dbm)

    def eirp_on(self, index: int) -> float:
        return _rounded_down(self.eirp_dbm[index])

    @cached_property
    def clutter_db(self) -> Floats:
        height_m = self.site.antenna.height_m
        return np.array(
            [clutter_loss_db(self.clutter, height_m, centre_mhz(channel)) for channel in self.channels]
        )

    @cached_property
    def noise_dbm(self) -> Floats:
        """The antenna's pattern is not known, so TV is taken to arrive with its whole gain."""
        predicted_dbm = {signal.channel: signal.tv_signal_dbm for signal in self.site.signals.channels}
        isotropic_dbm = np.array([predicted_dbm[channel] for channel in self.channels])
        tv_dbm = isotropic_dbm + self.radio.gain_dbi - self.clutter_db
        return np.asarray(10 * np.log10(10 ** (tv_dbm / 10) + 10 ** (self.radio.floor_dbm / 10)))

    @cached_property
    def booked_hours(self) -> Floats:
        return np.array([self.site.booked_hours[channel] for channel in self.channels])


@dataclass(frozen=True, eq=False)
class LinkBudget:
    tower: LinkEnd
    customer: LinkEnd
    path: RadioPath  # from the tower
    loss_db: Floats  # with the clutter
    profile: RadioProfile

    @cached_property
    def margin_db(self) -> Floats:
        """The margin of the weaker direction."""
        down_db = self._margin_db(self.tower, self.customer)
        return np.asarray(np.minimum(down_db, self._margin_db(self.customer, self.tower)))

    @cached_property
    def booked_hours(self) -> Floats:
        return np.asarray(np.maximum(self.tower.booked_hours, self.customer.booked_hours))

    def works(self, index: int | None) -> bool:
        """Whether the link works on the channel with that index."""
        return index is not None and bool(self.margin_db[index] >= 0)

    def rate_mbps(self, index: int) -> float:
        return self.profile.rate_mbps(self.margin_db[index])

    def direction(self, sender: LinkEnd, receiver: LinkEnd, index: int) -> LinkDirection:
        margin_db = self._margin_db(sender, receiver)[index]
        return LinkDirection(
            eirp_dbm=sender.eirp_on(index),
            level_dbm=round(self._level_dbm(sender, receiver)[index], 1),
            noise_dbm=round(receiver.noise_dbm[index], 1),
            margin_db=_rounded_down(margin_db),
            rate_mbps=self.profile.rate_mbps(margin_db),
        )

    def _level_dbm(self, sender: LinkEnd, receiver: LinkEnd) -> Floats:
        return sender.eirp_dbm - self.loss_db + receiver.radio.gain_dbi

    def _margin_db(self, sender: LinkEnd, receiver: LinkEnd) -> Floats:
        needed_dbm = receiver.noise_dbm + self.profile.least_snr_db + self.profile.fade_margin_db
        return self._level_dbm(sender, receiver) - needed_dbm


def link_budgets(
    pairs: Sequence[tuple[LinkEnd, LinkEnd]], profile: RadioProfile, ground: FineGround
) -> list[LinkBudget]:
    """Returns the budget of each pair of a tower and a customer."""
    if not pairs:
        return []
    paths = [RadioPath(tower.site.path_end, customer.site.path_end) for tower, customer in pairs]
    frequencies_mhz = np.array([centre_mhz(channel) for channel in pairs[0][0].channels])
    losses_db = terrain_loss_db(paths, ground, frequencies_mhz)
    return [
        LinkBudget(tower, customer, path, loss_db + tower.clutter_db + customer.clutter_db, profile)
        for (tower, customer), path, loss_db in zip(pairs, paths, losses_db, strict=True)
    ]


def _rounded_down(decibels: float) -> float:
    """Rounds to a tenth, so that no power is shown over its limit, and no failing margin as 0."""
    return math.floor(round(decibels * 10, 6)) / 10
