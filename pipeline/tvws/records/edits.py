"""One edit of the operator's to one of the FCC's records, and how it follows that record as it changes."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from pydantic import Field

from tvws.geo.places import Box
from tvws.records.base import Record
from tvws.records.facilities import SAME_SITE_KM, Placed
from tvws.storage import hashing

HEIGHTS = ("height_amsl_m", "height_agl_m", "haat_m")

# The record's fields that go with each that an operator can name, where that is not just itself.
_FIELDS_BY_NAME = {
    "latitude": ("position",),
    "longitude": ("position",),
    "station_latitude": ("station_position",),
    "station_longitude": ("station_position",),
    "station_call_sign": ("station_call_sign", "station_position"),
    "service": ("service", "digital", "full_power"),
}


class Edit(Record):
    filed: Placed | None = Field(None, description="The sources' record as it was then; null for an addition")
    corrected: Placed | None = Field(None, description="What the operator made of it; null for a removal")
    fields: tuple[str, ...] = Field((), description="Those that the operator set. The rest are the FCC's.")
    others: tuple[str, ...] = Field((), description="Digests of the records that the name had beside it")

    def is_outdated(self, filed: Iterable[Placed]) -> bool:
        """Whether the record that it was made to is no longer among those."""
        return self.filed is not None and all(record.without_doubt() != self.filed for record in filed)

    def successors(self, filed: Sequence[Placed]) -> list[Placed]:
        """The records that the edited one may have become: new ones, and at the same site if any is."""
        assert self.filed
        new = [record for record in filed if digest_of_records([record]) not in self.others]
        site = Box.at(self.filed.position).padded(SAME_SITE_KM)
        return [record for record in new if site.contains(record.position)] or new

    def applied_to(self, record: Placed) -> Placed:
        changes = {name: getattr(self.corrected, name) for name in (*self.fields, "correction")}
        return record.without_doubt().model_copy(update=changes)

    def conflicts_with(self, record: Placed) -> list[str]:
        """The fields that both the operator and, since then, the FCC have changed, and not alike."""
        return [
            name
            for name in self.fields
            if getattr(record, name) not in (getattr(self.filed, name), getattr(self.corrected, name))
        ]


def edit_of(
    record: Placed, corrected: Placed | None, fields: Collection[str], filed: Sequence[Placed]
) -> Edit:
    """An edit of one of the `filed` records of a name."""
    target = record.without_doubt()
    others = {digest_of_records([other]) for other in filed if other.without_doubt() != target}
    return Edit(filed=target, corrected=corrected, fields=tuple(sorted(fields)), others=tuple(sorted(others)))


def fields_set_by(given: Mapping[str, str]) -> set[str]:
    """A corrected height replaces all the others, or the old ones would go on deciding the contour."""
    fields = {field for name in given for field in _FIELDS_BY_NAME.get(name, (name,))}
    return fields | set(HEIGHTS) if any(map(given.get, HEIGHTS)) else fields


def heights_replaced_by(given: Mapping[str, str]) -> dict[str, None]:
    return dict.fromkeys((fields_set_by(given) & set(HEIGHTS)) - given.keys())


def digest_of_records(records: Iterable[Placed]) -> str:
    return hashing.digest(sorted({record.without_doubt().model_dump_json() for record in records}))[:16]
