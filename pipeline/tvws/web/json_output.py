"""JSON as the service writes it."""

from collections.abc import Callable

from msgspec.json import Encoder
from pydantic_core import to_jsonable_python

# It writes times in UTC with a Z, and NaN as null. Pydantic's own writer takes several times as long.
to_json: Callable[[object], bytes] = Encoder(enc_hook=to_jsonable_python).encode
