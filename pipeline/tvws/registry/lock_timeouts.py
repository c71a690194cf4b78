"""How long to wait for a registry that another process has locked."""

from contextvars import ContextVar

# A job can wait for another's large import. The service sets less for each request.
WAIT_S: ContextVar[float] = ContextVar("wait_s", default=120)
REQUEST_WAIT_S = 0.7
CHANGE_WAIT_S = 15.0
