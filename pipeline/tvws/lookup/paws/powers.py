"""Which of the grid's classes give a device its channels, and at what power."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tvws.grid.format import Description
from tvws.lookup.paws.spectra import Powers
from tvws.rules.channels import ChannelSet
from tvws.rules.model import DeviceClass, RuleSet


@dataclass(frozen=True, slots=True)
class MatchingClasses:
    rules: RuleSet
    about: Description

    def best(self, covering: Sequence[DeviceClass], masks: Sequence[int]) -> Powers:
        """Each channel at the greatest power that one of the classes has on it."""
        names = self.about.device_classes
        return _strongest((device.eirp_dbm, masks[names.index(device.name)]) for device in covering)

    def portable(self, masks: Sequence[int]) -> Powers:
        """A portable device's powers (§15.709(a)(2))."""
        return self.best(self.rules.classes_of("portable"), masks)

    def sharing_with(self, master: Sequence[DeviceClass], masks: Sequence[int]) -> Powers:
        """Mode I in 2011 (§15.711(b)(3)(iv)): a fixed master's list, and adjacent channels at low power."""
        (dbm, full), *adjacent = self.portable(masks)
        return ((dbm, full & sum(mask for _, mask in self.best(master, masks))), *adjacent)

    def mode_1(
        self, covering: Sequence[DeviceClass], master: Sequence[DeviceClass], masks: Sequence[int]
    ) -> Powers:
        """Mode I today (§15.711(e)): only the master's channels on which both keep the wider separations.

        The master may use all the power that its own list gives it, so a class must allow for that much.
        """
        master_powers = self.best(master, masks)
        narrowed = list(masks)
        for device in covering:
            allowed_for = sum(mask for dbm, mask in master_powers if dbm <= (device.master_dbm or 0))
            narrowed[self.about.device_classes.index(device.name)] &= allowed_for
        return self.best(covering, narrowed)

    def master_of_mode_1(
        self, covering: Sequence[DeviceClass], master: Sequence[DeviceClass], masks: Sequence[int]
    ) -> Powers:
        """§15.711(e), §15.707(b): the master's own powers, on the channels that it may pass on."""
        shared = (
            (min(dbm, device.master_dbm or 0), mask & masks[self.about.device_classes.index(device.name)])
            for dbm, mask in self.best(master, masks)
            for device in covering
        )
        return _strongest(shared)

    def within_portable_channels(self, master: Sequence[DeviceClass], masks: Sequence[int]) -> Powers:
        """The powers of a master of Mode I devices in 2011, when they widened no separation."""
        portable = ChannelSet.of(*(device.channels for device in self.rules.classes_of("portable"))).mask
        return tuple((dbm, mask & portable) for dbm, mask in self.best(master, masks))

    def narrowband(self, covering: Sequence[DeviceClass], within: int, masks: Sequence[int]) -> Powers:
        """All the channels at one power, which `spectra.schedule` replaces with the narrowband limit."""
        channels = sum(mask for _, mask in self.best(covering, masks)) & within
        return ((min(device.eirp_dbm for device in covering), channels),)


def _strongest(offers: Iterable[tuple[int, int]]) -> Powers:
    """From powers with their channels, keep each channel at only its greatest power."""
    by_power = dict[int, int]()
    assigned = 0
    for dbm, mask in sorted(offers, reverse=True):
        by_power[dbm] = by_power.get(dbm, 0) | mask & ~assigned
        assigned |= mask
    return tuple(by_power.items())
