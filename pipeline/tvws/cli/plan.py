"""`tvws plan`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.cli.plan_views import plan_lines
from tvws.errors import TvwsError
from tvws.planning.models import USUAL_CUSTOMER_M, USUAL_EIRP_DBM, USUAL_HEIGHT_M
from tvws.planning.radio import RadioProfile
from tvws.progress import abridged
from tvws.rules import rule_set
from tvws.rules.channels import as_ranges
from tvws.terminal import announce, progress_display, say
from tvws.times import time_or_now
from tvws.user_files.endings import ending_of


def plan(
    sites: Annotated[
        Path,
        Argument(metavar="SITES", help="CSV, XLSX, KML, KMZ or GeoJSON; perhaps with role, height and EIRP."),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .csv, .xlsx, .geojson or .kml; or .html, to print.")
    ] = None,
    height: Annotated[
        float | None, Option(metavar="M", help=f"For sites that give none. [default: {USUAL_HEIGHT_M}]")
    ] = None,
    customer_height: Annotated[
        float | None,
        Option(metavar="M", help=f"For customers that give none. [default: --height, or {USUAL_CUSTOMER_M}]"),
    ] = None,
    eirp: Annotated[
        float | None,
        Option(metavar="DBM", help=f"For sites that give none. [default: the radio's, or {USUAL_EIRP_DBM}]"),
    ] = None,
    channels: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Those that your radios tune, such as 14-35 or vhf. [default: all; for links, UHF]",
        ),
    ] = None,
    radio: Annotated[
        Path | None, Option(metavar="FILE", help="Your radios' power, gain, noise and rates, as TOML.")
    ] = None,
    using: Annotated[
        str | None,
        Option(metavar="LIST", help="Fail if a site has lost one of these channels, or is due to."),
    ] = None,
    each_site: Annotated[bool, Option("--each-site", help="List every site's channels and link.")] = False,
    column: opt.ColumnMeanings = None,
    coordinated: opt.Coordinated = False,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Find which customers each tower reaches, or the channels that all sites share.

    Where a column `role`, or the file's folders or sheets, mark towers and customers, it predicts each
    link, and chooses each tower's channel and fallback. Otherwise it ranks the common channels, and
    names the site that costs the most.

    Example: tvws plan sites.kml --channels 14-35 --out plan.xlsx
    """
    from tvws.jobs.answers import plan as job
    from tvws.jobs.answers.loaded_records import LoadedRecords
    from tvws.jobs.answers.plan_inputs import PlanInputs, PlanOptions, sites_to_plan
    from tvws.user_files.headings import read_meanings

    time = time_or_now(at)
    options = PlanOptions(
        height_m=height,
        customer_height_m=customer_height,
        eirp_dbm=eirp,
        coordinated=coordinated,
        channels=channels,
        using=using,
        radio=RadioProfile.read(radio) if radio else RadioProfile(),
    )
    given = sites_to_plan(sites, read_meanings(column or []))
    if out:
        ending_of(out, job.PLAN_ENDINGS)
        opt.refuse_to_overwrite(sites, out)
    settings = opt.settings_for_exact_answers(home, rules, terrain, time)
    inputs = PlanInputs(given, options, rule_set(settings.rules).name)
    with progress_display() as progress:
        result = job.plan_network(LoadedRecords(settings, progress, announce), inputs, time, progress)
    say(*(views.as_json(result.plan) if json else plan_lines(result.plan, inputs.using, each_site=each_site)))
    if out:
        job.write_plan(out, result)
        say(f"Wrote the plan to {out}", aside=json)
    if failed := sum(bool(site.error) for site in result.plan.sites):
        say(*abridged(list(dict.fromkeys(given.questions.values()))), aside=True)
        raise TvwsError(
            f"{failed} of {len(given.rows)} sites have no answer, so no channel is known to suit all"
        )
    if lost := sorted({alert.channel for alert in result.plan.alerts}):
        raise TvwsError(f"channel {as_ranges(lost)} is closed at some site, or is due to close")
