"""How long to wait for a registry that another process has locked."""

from contextvars import ContextVar

# A job can wait for another's large import. The service sets less for each request.
WAIT_S: ContextVar[float] = ContextVar("wait_s", default=120)
REQUEST_WAIT_S = 0.7  # A request may wait this long for a thread as well.
CHANGE_WAIT_S = 15.0

# The lookup trusts its last look at PostgreSQL for this long, and so a writer waits as long before it
# says that a registration, a correction, a token or a directive is changed.
TRUSTED_FOR_S = 0.05
