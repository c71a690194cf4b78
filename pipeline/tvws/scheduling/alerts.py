"""Telling whoever is on call that a task has failed for good."""

import html
import logging

import requests
from airflow.sdk import Context

from tvws.errors import TvwsError
from tvws.scheduling.connections import webhook

log = logging.getLogger("tvws.scheduling")

_TIMEOUT_S = 15
_LONGEST_ERROR = 1000


def notify(context: Context) -> None:
    """Posts JSON whose `text` suits a chat's webhook. It never raises."""
    task, error = context["ti"], context.get("exception")
    # Other errors' messages were not written for sharing, and may hold a secret.
    cause = str(error) if _is_ours(error) else f"{type(error).__name__ if error else 'it died'}; see its log"
    cause = " ".join(cause.split())[:_LONGEST_ERROR]
    # A peer's words may be in it, and chats read <...> as links and mentions.
    text = html.escape(f"{task.dag_id}: {task.task_id} failed: {cause}", quote=False)
    body = {"text": text, "dag": task.dag_id, "task": task.task_id, "run": task.run_id, "error": cause}
    try:
        if address := webhook():
            requests.post(address, json=body, timeout=_TIMEOUT_S).raise_for_status()
    except (requests.RequestException, TvwsError) as fault:
        # The address is a secret, and requests' own message shows it.
        log.error("The alert could not be sent: %s", type(fault).__name__)


def _is_ours(error: object) -> bool:
    return isinstance(error, TvwsError) or isinstance(getattr(error, "__context__", None), TvwsError)
