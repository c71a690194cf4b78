"""A task's settings: those of any command, with the credentials in Airflow's connections on top."""

from urllib.parse import urlencode, urlunsplit

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException
from pydantic import SecretStr
from sqlalchemy import URL

from tvws.errors import InputError
from tvws.settings import Settings, load_settings

# Tasks of different DAGs take the same locks, and should queue for them.
_WAIT_S = 3600


def task_settings() -> Settings:
    try:
        settings = load_settings(**_registry(), **_store())
        if not settings.home.is_absolute():
            raise InputError(
                "set TVWS_HOME to an absolute path: Airflow's tasks have no fixed working folder"
            )
    except InputError as error:
        raise AirflowFailException(str(error)) from None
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
    if (found := _connection("tvws_store")) is None:
        return {}
    extra = found.extra_dejson
    return {
        "s3_access_key": found.login or None,
        "s3_secret_key": found.password or None,
        "s3_endpoint": extra.get("endpoint_url"),
        "s3_region": extra.get("region_name"),
    }


def _connection(name: str) -> Connection | None:
    try:
        found: Connection = Connection.get(name)
    except AirflowNotFoundException:
        return None
    return found
