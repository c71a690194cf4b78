"""Writes this folder's JSON files from the models: `make schemas`."""

import json
from pathlib import Path
from typing import Any

from tvws.analysis.difference import Difference
from tvws.grid.answer import Answer
from tvws.grid.format import Description
from tvws.grid.release_files import ReleaseInfo
from tvws.jobs.build.study import StudyRecord
from tvws.jobs.exchange.peers import Peers
from tvws.jobs.registry import corrections
from tvws.jobs.registry.full_export import ExportManifest
from tvws.jobs.registry.registration_list import RegistrationDetails, RegistrationList
from tvws.jobs.registry.usage import Usage
from tvws.jobs.status import Status
from tvws.planning.models import MicrophoneAnswer, NetworkPlan, Signals, Tour
from tvws.portal.app import create_app
from tvws.protection.causes import Explanation
from tvws.records.registrations import Registration
from tvws.registering.forms import RegistrationForms
from tvws.settings import Settings

FOLDER = Path(__file__).parent
_MODELS = {
    "channels": Answer,
    "explain": Explanation,
    "signal": Signals,
    "plan": NetworkPlan,
    "microphones": MicrophoneAnswer,
    "microphones-tour": Tour,
    "status": Status,
    "diff": Difference,
    "grid-attributes": Description,
    "registration": Registration,
    "registrations-import": RegistrationForms,
    "registrations-list": RegistrationList,
    "registrations-show": RegistrationDetails,
    "corrections-list": corrections.CorrectionList,
    "exchange-peers": Peers,
    "study": StudyRecord,
    "release": ReleaseInfo,
    "admin-usage": Usage,
    "export-manifest": ExportManifest,
}


def documents() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schemas = {f"{name}.schema.json": dialect | model.model_json_schema() for name, model in _MODELS.items()}
    return schemas | {"openapi.json": create_app(Settings.model_construct()).openapi()}


if __name__ == "__main__":
    for name, document in documents().items():
        (FOLDER / name).write_text(json.dumps(document, indent=2) + "\n")
