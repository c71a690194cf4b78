"""A task's settings: those of any command, with the credentials in Airflow's connections on top."""

from urllib.parse import urlencode, urlunsplit

from airflow.sdk import Connection
from airflow.sdk.exceptions import (
    AirflowFailException,
    AirflowNotFoundException,
    AirflowRuntimeError,
    ErrorType,
)
from airflow.sdk.execution_time import task_runner
from airflow.sdk.execution_time.comms import ErrorResponse, GetConnection
from pydantic import SecretStr
from sqlalchemy import URL

from tvws.errors import InputError, StoreError
from tvws.settings import Settings, load_settings
from tvws.storage import durable
from tvws.storage.home import Home

# Tasks of different DAGs take the same locks, and should queue for them.
_WAIT_S = 3600
_STORE = "tvws_store"


def task_settings() -> Settings:
    try:
        settings = load_settings(**_registry(), **(from_connection := _store()))
        if not settings.home.is_absolute():
            raise InputError(
                "set TVWS_HOME to an absolute path: Airflow's tasks have no fixed working folder"
            )
    except InputError as error:
        raise AirflowFailException(str(error)) from None
    if settings.store:
        _refuse_a_failed_store_lookup(settings, found=bool(from_connection))
    return settings.model_copy(update={} if "wait_s" in settings.model_fields_set else {"wait_s": _WAIT_S})


def with_login(settings: Settings, code: str) -> Settings:
    """The peer's user, password and token, from the connection `tvws_peer_CODE`."""
    if (found := _connection(f"tvws_peer_{code.lower()}")) is None:
        return settings
    secrets = {"password": found.password, "token": found.extra_dejson.get("token")}
    given = {"user": found.login} | {name: SecretStr(str(text)) for name, text in secrets.items() if text}
    peer = settings.peers[code].model_copy(update={name: value for name, value in given.items() if value})
    return settings.model_copy(update={"peers": settings.peers | {code: peer}})


def webhook() -> str | None:
    """The connection comes first, so that faulty settings can be reported too."""
    if (found := _connection("tvws_alerts")) is None:
        given = load_settings().alert_webhook
        return given.get_secret_value() if given else None
    # A connection's form takes a whole address as its host; a URI is split over host and schema.
    if "://" in (host := found.host or ""):
        return host
    port, query = f":{found.port}" if found.port else "", urlencode(found.extra_dejson)
    return urlunsplit((found.conn_type or "https", host + port, found.schema or "", query, ""))


def _registry() -> dict[str, str]:
    if (found := _connection("tvws_registry")) is None:
        return {}
    options = {name: str(value) for name, value in found.extra_dejson.items()}
    url = URL.create("postgresql", found.login, found.password, found.host, found.port, found.schema, options)
    return {"registry": url.render_as_string(hide_password=False)}


def _store() -> dict[str, str | None]:
    if (found := _connection(_STORE)) is None:
        return {}
    extra = found.extra_dejson
    return {
        "s3_access_key": found.login or None,
        "s3_secret_key": found.password or None,
        "s3_endpoint": extra.get("endpoint_url"),
        "s3_region": extra.get("region_name"),
    }


def _refuse_a_failed_store_lookup(settings: Settings, *, found: bool) -> None:
    """Airflow reports a failed lookup as an absent connection, which would leave any AWS credentials in use.

    So the home remembers that it has had the connection, and Airflow's API is asked once more for the cause.
    """
    marker = Home.of(settings).store_connection_marker
    if found and not marker.exists():
        marker.parent.mkdir(parents=True, exist_ok=True)
        durable.replace_text(marker, f"Airflow's connection {_STORE} gives access to this home's store.\n")
    if found or settings.s3_access_key:
        return
    if not _is_surely_absent(_STORE):
        raise StoreError(f"Airflow failed to look up its connection {_STORE}; see its API server's log")
    if marker.exists():
        raise StoreError(
            f"Airflow no longer finds its connection {_STORE}; mend that, "
            f"or delete {marker} to use the machine's own AWS credentials"
        )


def _is_surely_absent(name: str) -> bool:
    if (supervisor := getattr(task_runner, "SUPERVISOR_COMMS", None)) is None:
        return True  # Outside a task, there is no API to ask.
    try:
        reply = supervisor.send(GetConnection(conn_id=name))
    except AirflowRuntimeError as error:
        reply = error.error
    return isinstance(reply, ErrorResponse) and reply.error is ErrorType.CONNECTION_NOT_FOUND


def _connection(name: str) -> Connection | None:
    try:
        found: Connection = Connection.get(name)
    except AirflowNotFoundException:
        return None
    return found
