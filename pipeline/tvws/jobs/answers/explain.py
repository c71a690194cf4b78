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
        explanation = site.explanation(device)
        device_class = class_at(rules, device)
        hits = site.hits
        explanation.warnings += cautions(
            [Suggestion(device, device_class.kind, explanation.max_eirp_dbm or {})], records.rules
        )
    else:
        rules = records.rules
        device_class = records.rules.device(device)
        records.check_served(position)
        near = records.near([position])
        explanation = explain(
            near.protections, position, near.ground_haat_m(position), device_class, at, rules
        )
        hits = list(exact.hits(near.protections, [position]))
    explanation.warnings[:0] = records.warnings(near.inputs.terrain, [position], at)
    explanation.credits = records.credits
    explanation.records = records.summary
    case = explanation.case or rules.heights.highest(device_class)
    return ExplainedPoint(explanation, rules, device_class, [hit for hit in hits if case in hit.limit.cases])


def predict_signals(records: LoadedRecords, position: Position, height_m: float, at: datetime) -> Signals:
    if not 0 <= height_m <= MAX_ANTENNA_M:
        raise InputError(f"an antenna is 0 to {MAX_ANTENNA_M} m high, not {height_m:g} m")
    records.check_served(position)
    terrain = records.terrain_for_signals([position])
    signals = records.predictor.at(position, height_m, records.rules.tv_channels, terrain)
    signals.warnings += records.warnings(terrain, [position], at)
    signals.credits = records.credits
    signals.records = records.summary
    return signals
