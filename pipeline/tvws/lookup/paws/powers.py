"""Which of the grid's classes give a device its channels, and at what power."""

from collections.abc import Sequence
from dataclasses import dataclass

from tvws.grid.format import Description
from tvws.lookup.paws.spectra import Powers
from tvws.rules.model import DeviceClass, RuleSet


@dataclass(frozen=True, slots=True)
class MatchingClasses:
    rules: RuleSet
    about: Description

    def best(self, covering: Sequence[DeviceClass], masks: Sequence[int]) -> Powers:
        """Each channel at the greatest power that one of the classes has on it."""
        found, given = dict[int, int](), 0
        for device in sorted(covering, key=lambda each: -each.eirp_dbm):
            new = masks[self.about.device_classes.index(device.name)] & ~given
            found[device.eirp_dbm], given = found.get(device.eirp_dbm, 0) | new, given | new
        return tuple(found.items())

    def portable(self, masks: Sequence[int]) -> Powers:
        """§15.709(a)(2)"""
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
        of_master, narrowed = self.best(master, masks), list(masks)
        for each in covering:
            allowed_for = sum(mask for dbm, mask in of_master if dbm <= (each.master_dbm or 0))
            narrowed[self.about.device_classes.index(each.name)] &= allowed_for
        return self.best(covering, narrowed)

    def narrowband(self, covering: Sequence[DeviceClass], within: int, masks: Sequence[int]) -> Powers:
        """All at one power, which `spectra.schedule` replaces with the narrowband limit."""
        channels = sum(mask for _, mask in self.best(covering, masks)) & within
        return ((min(each.eirp_dbm for each in covering), channels),)
