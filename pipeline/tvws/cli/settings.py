"""`tvws settings`: every setting with its meaning, in the form of a settings file."""

import json
from textwrap import wrap

from pydantic_core import to_jsonable_python

from tvws.settings import Settings
from tvws.terminal import say

_HEAD = """\
# The settings of tvws. To use one, save this as tvws.toml and take the # off its line.
# A flag beats a variable such as TVWS_HOME, which beats the file. TVWS_CONFIG names another file.
# Each value shown is the default, unless it is marked as an example.
# A home keeps its rules, devices, terrain, canopy_m, outline, bbox and hours once it has been given them.
# To undo rules, canopy_m, outline or bbox, give the value "default"."""

_MEANINGS = {
    "The grid": {
        "home": "The folder in which all state lives.",
        "rules": "fcc-2024 or fcc-2011. By default they are those in force at the hour asked about.",
        "devices": 'Your own device classes, under fcc-2024. [], or an entry "default", is the usual ones.',
        "terrain": "copernicus (the default), 3dep, flat, or elevation files. "
        "In a variable, put : between them.",
        "download_terrain": "false uses only the tiles that are there. The service never downloads any.",
        "canopy_m": "The allowance for trees. By default, 13 for Copernicus and SRTM, and otherwise 0.",
        "outline": "A GeoJSON file of the area to serve, in place of the United States and its shore.",
        "bbox": "Serve only this box: west, south, east, north.",
        "hours": "The hours in the grid, at most 744. With 96, a 48-hour schedule survives a missed day.",
        "workers": "Local Dask worker processes. By default there is one for each core.",
        "scheduler": "An existing Dask scheduler, in place of local workers.",
        "keep_days": "Generations and snapshots that left service longer ago are discarded, "
        "but never the last to leave.",
        "wait_s": "How long a sync, build or publish waits for another to end. "
        "In Airflow the default is 3600.",
        "population": "Where people live, for summaries: a file, census or none. "
        "By default, census if it can be had.",
    },
    "An object store": {
        "store": "Keep the grid and the snapshots in this bucket.",
        "store_sharing": "Generations share their unchanged objects. Stock xarray cannot open those that do.",
        "s3_endpoint": "The store's address. Leave it out for AWS.",
        "s3_region": "The store's region.",
        "s3_access_key": "By default, the AWS_ variables or the machine's role give access.",
        "s3_secret_key": "That key's secret.",
        "lease_s": "How long a dead process's lock on the store lasts.",
    },
    "The service": {
        "trial": "Answer radios even from a grid that is not fit for them. For trials only.",
        "max_record_age_days": "Radios are refused once the records are this long past their last good sync.",
        "serve_refresh": "Sync, keep the grid up to date and exchange with peers, without Airflow.",
        "serve_workers": "The service's processes.",
        "tls_cert": "A certificate chain, in PEM.",
        "tls_key": "Its key, unless that file has it.",
        "behind_proxy": "A proxy adds TLS.",
        "proxies": "The networks whose forwarding headers are believed.",
        "rate_limit": "Requests a second from one address to one worker. 0 is no limit.",
        "rate_burst": "Requests at once from one address to one worker.",
        "open_metrics": "true opens /metrics to all, and false to none. By default it is open to loopback.",
        "portal_processes": "false does the portal's work in the service's own threads, which slows radios.",
        "portal_memory_mb": "The memory that each of the portal's three processes may take.",
        "log_mb": "The size of a day's log. Requests with no token may fill half of it.",
        "cache_mb": "A worker's memory for decoded squares that are not in the home's cache.",
        "answer_log": "A folder for the log of answers, - for standard output, or off. "
        "By default, logs in the home.",
        "log_days": "How many days of that log are kept. Each token's counts outlast it.",
        "operator_name": "Who runs this database. The portal shows it to people who have no token.",
        "operator_contact": "How they ask for one.",
        "map_tiles": "A street map for the portal. By default there is none, and nothing leaves the server.",
        "map_credit": "The credit that its maker asks for.",
        "alert_webhook": "Where the DAGs post their failures.",
    },
    "Registrations and peers": {
        "registry": "A PostgreSQL database, in place of registry.sqlite in the home.",
        "max_events": "The most events that a registrant's token may put in one registration.",
        "max_channel_km2_hours": "The most that one holder may have booked ahead.",
        "registrar": "This database's four-character code, in its ids and its files' names.",
        "signing_key": "Our RSA key with its certificate. By default, exchange/signing-key.pem in the home.",
        "outbox": "Where our signed files are written. By default, exchange/outbox in the home.",
        "peers": "Other databases, as docs/exchange.md describes.",
        "max_removal": "The share of a peer's records that its full file may remove before it is held.",
    },
    "Downloads": {
        "downloads": "The sources to download. In a variable, put commas between them.",
        "sync_from": "Files or folders that a sync with no --from loads, in place of downloads.",
        "national_downloads": "Hold back a download that is too small to be the nation's. "
        "Turn it off for a mirror of one region.",
        "max_shrink": "The share of its records that a source may lose before it is held back.",
        "timeout_s": "The longest wait for a connection, or for more of an answer.",
        "retries": "Further tries after a failure that may pass.",
        "backoff_s": "The wait before the first of them. It doubles each time.",
        "dead_host_s": "How long a host that has never answered is waited for. "
        "A timeout_s that is set still holds.",
        "user_agent": "How downloads name themselves.",
        "request_headers": "Headers to send to each host, which beat our own. In a variable, write JSON.",
        "lms_url": "The FCC's dump of TV licences.",
        "tvq_url": "TV Query, without its parameters.",
        "uls_url": "The folder of the weekly archives of the FCC's other licences.",
        "equipment_url": "The list of certified devices, without its parameters.",
        "wavedb_url": "The folder of WaveDB's files.",
        "population_url": "The Census Bureau's centres of population.",
        "urban_blocks_url": "The Census Bureau's list of urban blocks.",
        "copernicus_url": "The bucket of Copernicus terrain.",
        "usgs_url": "The folder of 3DEP's terrain.",
    },
}

# For the settings whose default is to be unset.
_EXAMPLES = {
    "rules": '"fcc-2024"',
    "devices": '[{kind = "fixed", eirp_dbm = 36, antenna_m = 45}]',
    "terrain": '["/data/srtm", "/data/dted0"]',
    "canopy_m": "13",
    "outline": '"area.geojson"',
    "bbox": '"-106,39,-104,41"',
    "workers": "2",
    "scheduler": '"tcp://dask.internal:8786"',
    "population": '"people.csv"',
    "store": '"s3://bucket/tvws"',
    "s3_endpoint": '"https://s3.internal"',
    "s3_region": '"us-east-1"',
    "s3_access_key": '"KEY"',
    "s3_secret_key": '"SECRET"',
    "tls_cert": '"chain.pem"',
    "tls_key": '"key.pem"',
    "open_metrics": "false",
    "answer_log": '"/var/log/tvws"',
    "operator_name": '"Plains Spectrum"',
    "operator_contact": '"desk@plains.example"',
    "map_tiles": '"https://tiles.example.org/{z}/{x}/{y}.png"',
    "map_credit": '"Example Maps"',
    "alert_webhook": '"https://chat.example.org/hooks/tvws"',
    "registry": '"postgresql://user:password@host/database"',
    "signing_key": '"signing-key.pem"',
    "outbox": '"/srv/outbox"',
    "peers": '{KEYB = {key = "keybridge.pem", files = "https://files.peer.example/outgoing/"}}',
    "sync_from": '["/data/fcc"]',
    "request_headers": '{"apps.fcc.gov" = {From = "desk@plains.example"}}',
}


def settings() -> None:
    """Print every setting with its meaning and default, as a file to edit.

    Example: tvws settings > tvws.toml
    """
    lines = [_HEAD]
    for section, meanings in _MEANINGS.items():
        lines += "", f"## {section}"
        for name, meaning in meanings.items():
            lines += "", *wrap(meaning, 100, initial_indent="# ", subsequent_indent="# ")
            lines.append(f"#{name} = {_shown_value(name)}")
    say(*"\n".join(lines).splitlines())


def _shown_value(name: str) -> str:
    if name in _EXAMPLES:
        return f"{_EXAMPLES[name]}  # an example"
    return json.dumps(to_jsonable_python(Settings.model_fields[name].default))
