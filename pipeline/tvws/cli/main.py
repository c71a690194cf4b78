"""`tvws`: the commands together, and how their failures reach the user."""

import atexit
import gc
import os
import shlex
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from tvws.cli import (
    admin,
    admin_tokens,
    build,
    channels,
    contours,
    corrections,
    demo,
    diff,
    exchange,
    explain,
    export,
    microphones,
    plan,
    prune,
    refresh,
    registrations,
    release,
    rollback,
    run,
    serve,
    settings,
    signal,
    status,
    study,
    sync,
)
from tvws.cli.manners import CommandWithVerbose, GroupWithWholeHelp, Verbose, end_verbose, log
from tvws.cli.map import map_
from tvws.errors import OutsideCoverageError, RefusedError, SourcesError, TvwsError
from tvws.terminal import say
from tvws.version import __version__

_SECTIONS = {
    "Start": ["demo", "run", "serve"],
    "Ask about a place": ["channels", "explain", "microphones", "signal", "plan"],
    "Analyse the grid": ["map", "export", "contours", "diff", "study"],
    "For operators: the pipeline": ["status", "sync", "build", "refresh", "rollback", "prune", "settings"],
    "For operators: the records": ["registrations", "corrections", "exchange", "admin"],
}


class _AllCommands(GroupWithWholeHelp):
    sections = _SECTIONS


app = typer.Typer(
    cls=_AllCommands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for query in (channels.channels, explain.explain, microphones.microphones, signal.signal):
    # So that -104.99 is a longitude, not an option, and a town's name needs no quotes.
    loose = {"ignore_unknown_options": True, "allow_extra_args": True}
    app.command(query.__name__, cls=CommandWithVerbose, context_settings=loose)(query)
for command in (
    *(demo.demo, plan.plan, map_, contours.contours, diff.diff, study.study, run.run, sync.sync, build.build),
    *(refresh.refresh, serve.serve, status.status, rollback.rollback, prune.prune, settings.settings),
):
    app.command(command.__name__.rstrip("_"), cls=CommandWithVerbose)(command)

_GROUPS: dict[str, tuple[str, tuple[Callable[..., None], ...]]] = {
    "registrations": (
        "Register receive sites, microphones, links and devices.",
        (
            *(registrations.add, registrations.import_, registrations.list_, registrations.show),
            *(registrations.renew, registrations.remove, registrations.expire, registrations.export),
        ),
    ),
    "corrections": (
        "Correct or add to the FCC's records (§15.715(i)).",
        (
            *(corrections.add, corrections.change, corrections.remove, corrections.dismiss),
            *(corrections.list_, corrections.confirm, corrections.withdraw),
        ),
    ),
    "exchange": (
        "Exchange registrations with other databases.",
        (exchange.keygen, exchange.publish, exchange.pull, exchange.peers),
    ),
    "export": (
        "Write the grid, its zones or tables of it for other programs.",
        (export.summary, export.grid, export.zones, export.sites, release.release),
    ),
    "admin": (
        "Do what the FCC directs, issue tokens, and hand the database over.",
        (
            *(admin.remove, admin.reinstate, admin.deny, admin.allow, admin.denials),
            *(
                admin_tokens.issue,
                admin_tokens.revoke,
                admin_tokens.tokens,
                admin_tokens.approve,
                admin_tokens.usage,
            ),
            *(admin.export, admin.import_),
        ),
    ),
}
for name, (about, members) in _GROUPS.items():
    example = f"Example: tvws {name} {members[0].__name__} --help"
    group = typer.Typer(cls=GroupWithWholeHelp, help=f"{about}\n\n{example}", rich_markup_mode=None)
    for member in members:
        # The options of `add` are the fields of a form.
        free = member is registrations.add
        parsing = {"ignore_unknown_options": free, "allow_extra_args": free}
        group.command(member.__name__.rstrip("_"), cls=CommandWithVerbose, context_settings=parsing)(member)
    app.add_typer(group, name=name)


@app.callback(invoke_without_command=True)
def top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the release.")] = False,
    verbose: Verbose = False,
) -> None:
    """A TV white space database under 47 CFR 15 Subpart H. Not FCC-approved.

    Example: tvws demo
    """
    if version or context.invoked_subcommand is None:
        print(f"tvws {__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    # Otherwise Python searches every loaded library for garbage as it exits, which is a tenth of a roll.
    atexit.register(gc.freeze)
    try:
        sys.exit(app(prog_name="tvws", standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message().rstrip('.')}; see --help", 2)
    except RefusedError as error:
        say(*error.faults * (len(error.faults) > 1), aside=True)
        _fail(str(error), 1)
    except SourcesError as error:
        way_on = error.way_on
        again = way_on and f"; {way_on.words}: {shlex.join(['tvws', *sys.argv[1:], *way_on.flags])}"
        _fail(f"{error.summary}{again or ''}", 1)
    except OutsideCoverageError as error:
        _fail(str(error).replace("`tvws build ", f"`tvws build {_home_flag()}"), 1)
    except BrokenPipeError:  # As when a list is piped into `head`.
        os._exit(1)
    except TvwsError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    finally:
        end_verbose()


def _home_flag() -> str:
    """As it was given, so that a command which an error suggests acts on the same home."""
    words = [part for word in sys.argv[1:] for part in word.split("=", 1)]
    return f"--home {shlex.quote(words[words.index('--home') + 1])} " if "--home" in words[:-1] else ""


def _fail(message: str, code: int) -> None:
    log.info("The command failed", exc_info=True)
    say(f"tvws: {message}", aside=True)
    sys.exit(code)
