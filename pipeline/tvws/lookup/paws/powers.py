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
        """§15.709(a)(2). A Mode I device that a Mode II device serves has the same list."""
        return self.best([each for each in self.rules.devices if not each.fixed], masks)

    def served_by(self, master: Sequence[DeviceClass], masks: Sequence[int]) -> Powers:
        """§15.711(b)(3)(iv): the fixed device's list within §15.707, and adjacent channels at low power."""
        (dbm, full), *adjacent = self.portable(masks)
        return ((dbm, full & sum(mask for _, mask in self.best(master, masks))), *adjacent)
