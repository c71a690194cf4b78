"""The channels for wireless microphones at a venue, from the records in force."""

from datetime import datetime

from tvws.geo.places import Position
from tvws.jobs.answers.explain import predict_signals
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.planning import microphones
from tvws.planning.models import MicrophoneAnswer


def microphone_channels(records: LoadedRecords, position: Position, at: datetime) -> MicrophoneAnswer:
    signals = predict_signals(records, position, microphones.RECEIVER_HEIGHT_M, at)
    rules = microphones.rules_for_microphones(records.rules.name)
    nearest = records.predictor.nearest_stations(position)
    near = records.near(microphones.venue_and_surroundings(position, rules), rules)
    return microphones.channels_for_microphones(near.protections, position, at, rules, signals, nearest)
