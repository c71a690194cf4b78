"""Reading the corrections that 0.2 stored, which hold copies of a name's records and not edits.

The registry's history cannot be rewritten, so they are turned into edits whenever they are used. Their
words, such as "added channel=25; set erp_kw=15; confirmed", tell which steps were taken.
"""

from collections.abc import Sequence

from tvws.records.edits import Edit, digest_of_records, edit_of, fields_set_by, heights_replaced_by
from tvws.records.facilities import Placed

_DOUBT = "an earlier release did not note just what was corrected, so each reading is protected"


def edits_from_copies(
    copies: Sequence[Placed], what: str, corrects: str, filed: Sequence[Placed]
) -> list[Edit]:
    steps = what.split("; ")
    own = [record for record in copies if record.correction]
    untouched = {record.without_doubt() for record in copies if not record.correction}
    replaced = [record for record in filed if record.without_doubt() not in untouched]
    if all(step.startswith(("added ", "confirmed")) for step in steps):
        return [Edit(corrected=record) for record in own]

    fields: set[str] = set()
    old_heights: dict[str, None] = {}
    for step in (step.removeprefix("set ") for step in steps if step.startswith("set ")):
        given = dict(pair.partition("=")[::2] for pair in step.split() if "=" in pair)
        fields |= fields_set_by(given)
        old_heights = heights_replaced_by(given) or old_heights
    meant = [record.model_copy(update=old_heights) for record in own]
    at_either_height = list(dict.fromkeys([*own, *meant]))

    # After a confirmation, the copies may hide a record that the operator never saw.
    if corrects == digest_of_records(filed) and "confirmed" not in steps:
        if len(own) == len(replaced) == 1 and all(step.startswith("set ") for step in steps):
            return [edit_of(replaced[0], meant[0], fields, filed)]
        return [
            *(edit_of(record, None, (), filed) for record in replaced),
            *(Edit(corrected=record) for record in at_either_height),
        ]
    others = tuple(sorted(digest_of_records([record]) for record in untouched))
    return [
        *(Edit(corrected=record.with_doubt(_DOUBT)) for record in at_either_height),
        *(
            Edit(filed=record, corrected=record, fields=tuple(sorted(fields)), others=others)
            for record in meant
            if fields
        ),
    ]
