"""What every command has: grouped help that is not cut off, and --verbose."""

import logging
import sys
from functools import cache
from typing import Annotated, Any, ClassVar

import typer
from typer.core import TyperCommand, TyperGroup

from tvws.terminal import say
from tvws.version import __version__

log = logging.getLogger("tvws")


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(*f"[{record.relativeCreated / 1000:6.1f} s] {self.format(record)}".splitlines(), aside=True)


_HANDLER = _StandardError()


def set_verbose(on: bool) -> None:
    if on and _HANDLER not in log.handlers:
        log.addHandler(_HANDLER)
        log.setLevel(logging.INFO)
        log.info("tvws %s on Python %s", __version__, sys.version.split()[0])


def end_verbose() -> None:
    if _HANDLER in log.handlers:
        log.removeHandler(_HANDLER)
        log.setLevel(logging.NOTSET)


Verbose = Annotated[
    bool,
    typer.Option(
        "--verbose",
        callback=set_verbose,
        expose_value=False,
        help="Tell each step and its time, and where in the code an error arose.",
    ),
]


@cache
def _verbose_option() -> Any:
    def command(verbose: Verbose = False) -> None: ...

    (holder := typer.Typer(add_completion=False)).command()(command)
    return typer.main.get_command(holder).params[0]


class CommandWithVerbose(TyperCommand):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.params.append(_verbose_option())

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Without the second word of a place, which has no name of its own."""
        return [each for each in super().collect_usage_pieces(ctx) if each != "[]"]


class GroupWithWholeHelp(TyperGroup):
    """It lists each command with the whole first sentence of its help."""

    sections: ClassVar[dict[str, list[str]]] = {}  # the commands under each heading

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, names in (self.sections or {"Commands": self.list_commands(ctx)}).items():
            with formatter.section(heading):
                formatter.write_dl([(name, self.commands[name].get_short_help_str(1000)) for name in names])
