"""What a plan is asked for: the file's sites, each with its antenna, and the channels. No record is read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from tvws.errors import InputError, OutsideCoverageError
from tvws.geo.places import Position
from tvws.planning.antennas import FixedAntenna
from tvws.planning.models import USUAL_CUSTOMER_M, USUAL_EIRP_DBM, USUAL_HEIGHT_M
from tvws.planning.plan_words import counted
from tvws.planning.radio import GREATEST_GAIN_DBI, LEAST_GAIN_DBI, RadioEnd, RadioProfile
from tvws.registering.form_values import read_channels
from tvws.rules import with_every_case
from tvws.rules.channels import Band, as_ranges, band_of, listed_channels
from tvws.rules.model import RuleSet
from tvws.user_files.delimited import column_name
from tvws.user_files.limits import FileLimits
from tvws.user_files.roles import SiteRole
from tvws.user_files.sites import SiteFile, SiteRow, read_sites

MAX_PATHS = 20_000

_LIMITS = FileLimits(max_rows=1000)


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanOptions:
    """What the user has said beside the file. The heights and the power are for sites that give none."""

    height_m: float | None = None
    customer_height_m: float | None = None
    eirp_dbm: float | None = None
    coordinated: bool = False
    channels: str | None = None  # that the radios tune, such as "14-35"
    using: str | None = None  # the channels that are on the air
    radio: RadioProfile = field(default_factory=RadioProfile)


def sites_to_plan(path: Path, meanings: Mapping[str, str], limits: FileLimits = _LIMITS) -> SiteFile:
    """Read a file of sites. `meanings` holds what the user says that some columns mean, by heading."""
    if not (given := read_sites(path, meanings, limits, for_links=True)).rows:
        raise InputError(f"a plan is for 1 to {limits.max_rows:,} sites, and {path} has none")
    return given


def within(given: SiteFile, check_served: Callable[[Position], object]) -> SiteFile:
    """Give each site that `check_served` refuses that refusal as its fault."""

    def checked(row: SiteRow) -> SiteRow:
        try:
            if row.position:
                check_served(row.position)
        except OutsideCoverageError as error:
            return replace(row, fault=str(error))
        return row

    return replace(given, rows=list(map(checked, given.rows)))


class PlanInputs:
    """Making one refuses any option that cannot be used."""

    def __init__(self, given: SiteFile, options: PlanOptions, rules_name: str) -> None:
        self.given = given
        self.options = options
        self.rules = with_every_case(rules_name)
        self.using = _channels_in_use(options.using, self.rules)
        self.channels = sorted({*_channels_tuned(options.channels, self.rules), *self.using})
        roles = [row.role for row in given.rows]
        self.path_count = roles.count(SiteRole.TOWER) * roles.count(SiteRole.CUSTOMER)
        if self.path_count > MAX_PATHS:
            raise InputError(
                f"the towers and customers make {self.path_count:,} paths, and a plan is for {MAX_PATHS:,}; "
                "split the file by area"
            )
        # A figure that was typed is itself at fault, and not each row that takes it.
        for row in given.rows:
            typed_m = self._typed_height_m(row) if row.height_m is None else None
            typed_dbm = options.eirp_dbm if row.eirp_dbm is None else None
            FixedAntenna(_first(typed_m, 0), _first(typed_dbm, USUAL_EIRP_DBM)).check(self.rules)

    @property
    def link_channels(self) -> list[int]:
        """VHF has less loss, and so would always be chosen, but few radios or antennas work there."""
        if self.options.channels:
            return self.channels
        return [channel for channel in self.channels if band_of(channel) is Band.UHF]

    def check(self, row: SiteRow) -> None:
        """Refuses a row whose antenna the rules forbid, or whose gain would make a link's figures absurd."""
        self.antenna_at(row).check(self.rules)
        gain_dbi = self.radio_at(row).gain_dbi
        if self._is_linked(row) and not LEAST_GAIN_DBI <= gain_dbi <= GREATEST_GAIN_DBI:
            raise InputError(f"a gain is {LEAST_GAIN_DBI} to {GREATEST_GAIN_DBI} dBi, not {gain_dbi:g}")

    def using_at(self, row: SiteRow) -> list[int]:
        """Returns the channels in use that the row names in a column `channel` or, if none, all of them."""
        cells = zip(self.given.headings, row.cells, strict=True)
        named = " ".join(cell for heading, cell in cells if column_name(heading) in ("channel", "channels"))
        with suppress(ValueError):
            if own := [channel for channel in read_channels(named) if channel in self.using]:
                return own
        return self.using

    def radio_at(self, row: SiteRow) -> RadioEnd:
        """A row that gives both a power and a gain describes its own radio."""
        radio = self.options.radio.tower if row.role is SiteRole.TOWER else self.options.radio.customer
        if row.gain_dbi is None or row.eirp_dbm is None:
            return radio
        return radio.model_copy(update={"power_dbm": row.eirp_dbm - row.gain_dbi, "gain_dbi": row.gain_dbi})

    def antenna_at(self, row: SiteRow) -> FixedAntenna:
        usual_m: float = USUAL_HEIGHT_M
        usual_dbm: float = USUAL_EIRP_DBM
        if self._is_linked(row):
            usual_m = USUAL_CUSTOMER_M if row.role is SiteRole.CUSTOMER else USUAL_HEIGHT_M
            usual_dbm = min(self.radio_at(row).eirp_dbm, self.rules.greatest_eirp_dbm)
        return FixedAntenna(
            _first(row.height_m, self._typed_height_m(row), usual_m),
            _first(row.eirp_dbm, self.options.eirp_dbm, usual_dbm),
            self.options.coordinated,
        )

    def _is_linked(self, row: SiteRow) -> bool:
        return bool(row.role and self.path_count)

    def _typed_height_m(self, row: SiteRow) -> float | None:
        if row.role is SiteRole.CUSTOMER and self.options.customer_height_m is not None:
            return self.options.customer_height_m
        return self.options.height_m

    def assumptions(self, rows: Sequence[SiteRow]) -> Iterator[str]:
        """Says which heights and powers were taken for want of any. What the user typed is no assumption."""
        if own := sum(self.using_at(row) != self.using for row in rows):
            yield f"At {counted(own, 'site')}, only the channels in the file's own column are watched."
        for role in (None, *SiteRole):
            peers = [row for row in rows if row.role is role]
            valid = [row for row in peers if not row.fault]
            lacking = [row for row in valid if row.height_m is None and self._typed_height_m(row) is None]
            if lacking:
                yield _for_want_of("height", lacking, peers, f"{self.antenna_at(lacking[0]).height_m:g} m")
            # One end of a link has its radio's power.
            lacking = [row for row in valid if row.eirp_dbm is None and not self._is_linked(row)]
            if lacking and self.options.eirp_dbm is None:
                yield _for_want_of("power", lacking, peers, f"{USUAL_EIRP_DBM} dBm")

    def link_assumptions(self, rows: Sequence[SiteRow]) -> Iterator[str]:
        linked = [row for row in rows if row.role and not row.fault]
        yield self.options.radio.in_words
        if own := sum(row.gain_dbi is not None for row in linked):
            yield f"The file's own power and gain replace the radio's at {counted(own, 'site')}."
        shortfalls_db = (self.antenna_at(row).eirp_dbm - self.radio_at(row).eirp_dbm for row in linked)
        if weaker := sum(round(shortfall_db, 1) > 0 for shortfall_db in shortfalls_db):
            yield f"At {counted(weaker, 'site')}, links use the radio's EIRP, which is under the one given."
        if self.link_channels != self.channels:
            yield "Links use only UHF, unless you name the channels that your radios tune."
        elif any(band_of(channel) is not Band.UHF for channel in self.channels):
            yield "In VHF, antennas have less gain and there is more noise than those figures may allow for."


def _for_want_of(quantity: str, lacking: Sequence[SiteRow], peers: Sequence[SiteRow], figure: str) -> str:
    noun = peers[0].role or "site"
    who = f"the {noun}" if len(peers) == 1 else f"the {len(peers)} {noun}s"
    if len(lacking) < len(peers):
        who = f"{len(lacking)} of {who}"
    return f"For want of a {quantity}, {who} {'is' if len(lacking) == 1 else 'are'} taken at {figure}."


def _first(*figures: float | None) -> float:
    return next(figure for figure in figures if figure is not None)


def _channels_tuned(tunable: str | None, rules: RuleSet) -> list[int]:
    listed = _listed_channels(tunable) if tunable else rules.channels
    if not (channels := [channel for channel in rules.channels if channel in listed]):
        raise InputError(f"under {rules.name} no fixed device may use any of the channels {tunable}")
    return channels


def _channels_in_use(using: str | None, rules: RuleSet) -> list[int]:
    if using is None:
        return []
    # An empty variable in a cron job must not pass for a network that is well.
    if not (channels := _listed_channels(using)):
        raise InputError("--using names no channel; give those that are on the air, such as 21,26")
    if barred := [channel for channel in channels if channel not in rules.channels]:
        raise InputError(f"under {rules.name} no fixed device may use channel {as_ranges(barred)}")
    return channels


def _listed_channels(text: str) -> list[int]:
    try:
        return listed_channels(text)
    except ValueError as error:
        raise InputError(f"channels {text!r}: {error}") from None
