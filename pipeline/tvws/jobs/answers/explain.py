"""Exact answers at one point: who closes each channel, and how much TV is on it."""

from dataclasses import dataclass
from datetime import datetime

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.planning.antennas import FixedAntenna, class_at
from tvws.planning.cautions import Suggestion, cautions
from tvws.planning.models import Signals
from tvws.protection import exact
from tvws.protection.causes import Explanation
from tvws.protection.explanation import explain
from tvws.rules import with_every_case
from tvws.rules.model import DeviceClass, RuleSet
from tvws.user_files.questions import MAX_ANTENNA_M


@dataclass(frozen=True, slots=True)
class ExplainedPoint:
    explanation: Explanation
    rules: RuleSet
    device: DeviceClass
    hits: list[exact.Hit]  # of that class's case, in any hour


def explain_point(
    records: LoadedRecords, position: Position, device: str | FixedAntenna | None, at: datetime
) -> ExplainedPoint:
    if isinstance(device, FixedAntenna):
        device.check(every_case := with_every_case(records.rules.name))
        records.check_served(position)
        site = (near := records.near([position], every_case)).at(position, at)
        rules = site.rules_for(device)
        found, own, hits = site.explanation(device), class_at(rules, device), site.hits
        found.warnings += cautions([Suggestion(device, own.kind, found.max_eirp_dbm or {})], records.rules)
    else:
        rules, own = records.rules, records.rules.device(device)
        records.check_served(position)
        near = records.near([position])
        found = explain(near.protections, position, near.ground_haat_m(position), own, at, rules)
        hits = list(exact.hits(near.protections, [position]))
    found.warnings[:0] = records.warnings(near.inputs.terrain, [position], at)
    found.credits, found.records = records.credits, records.summary
    case = found.case or rules.heights.highest(own)
    return ExplainedPoint(found, rules, own, [each for each in hits if case in each.limit.cases])


def predict_signals(records: LoadedRecords, position: Position, height_m: float, at: datetime) -> Signals:
    if not 0 <= height_m <= MAX_ANTENNA_M:
        raise InputError(f"an antenna is 0 to {MAX_ANTENNA_M} m high, not {height_m:g} m")
    records.check_served(position)
    terrain = records.terrain_for_signals([position])
    found = records.predictor.at(position, height_m, records.rules.tv_channels, terrain)
    found.warnings += records.warnings(terrain, [position], at)
    found.credits, found.records = records.credits, records.summary
    return found
