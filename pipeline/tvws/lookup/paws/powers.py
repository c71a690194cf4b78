"""Which of the grid's classes give a device its channels, and at what power."""

from collections.abc import Sequence
from dataclasses import dataclass

from tvws.grid.format import Description
from tvws.lookup.paws.spectra import Powers
from tvws.rules.model import DeviceClass, RuleSet


@dataclass(frozen=True, slots=True)
class Classes:
    rules: RuleSet
    about: Description

    def fixed(self, device: DeviceClass, masks: Sequence[int]) -> Powers:
        return ((device.eirp_dbm, self._mask(device, masks)),)

    def portable(self, masks: Sequence[int]) -> Powers:
        """§15.709(a)(2). A Mode I device that a Mode II device serves has the same list."""
        found, given = [], 0
        for device in sorted(self.rules.devices, key=lambda each: -each.eirp_dbm):
            if not device.fixed:
                found.append((device.eirp_dbm, self._mask(device, masks) & ~given))
                given |= found[-1][1]
        return tuple(found)

    def served_by(self, master: DeviceClass, masks: Sequence[int]) -> Powers:
        """§15.711(b)(3)(iv): the fixed device's list within §15.707, and adjacent channels at low power."""
        (dbm, full), *adjacent = self.portable(masks)
        return ((dbm, full & self._mask(master, masks)), *adjacent)

    def _mask(self, device: DeviceClass, masks: Sequence[int]) -> int:
        return masks[self.about.device_classes.index(device.name)]
