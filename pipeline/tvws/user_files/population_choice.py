"""Which people are counted: those of a user's files, or of the Census Bureau's, which are downloaded once."""

from collections.abc import Callable
from pathlib import Path

from tvws.errors import InputError, TvwsError
from tvws.progress import Announce, no_announcements
from tvws.settings import Settings
from tvws.storage.download import Downloader
from tvws.storage.home import Home
from tvws.user_files.population import Population, read_population
from tvws.user_files.urban_blocks import URBAN_PEOPLE, read_urban_blocks

CENSUS, NONE = "census", "none"

# A download that nobody asked for by name must not hold a summary up.
_ONE_QUICK_TRY = {"retries": 0, "dead_host_s": 10}


def chosen_population(
    settings: Settings, given: str | Path | None, announce: Announce = no_announcements
) -> Population | None:
    """That of a file, `census` or `none`. By default it is the Census Bureau's, if that can be had."""
    choice = str(given or settings.population or "")
    home = Home.of(settings)
    if choice.lower() == NONE:
        return None
    if choice.lower() == CENSUS:
        return _centres(settings, announce)
    if choice:
        population = read_population(Path(choice).expanduser())
        if not population.is_weighted:
            announce(f"{population.name} has no column of weights, so each row counts as one.")
        return population
    if home.made_up and not home.population.exists():  # The demo stays offline.
        return read_population(home.made_up_people) if home.made_up_people.exists() else None
    try:
        return _centres(settings.model_copy(update=_ONE_QUICK_TRY), no_announcements)
    except (TvwsError, OSError) as error:
        announce(f"People are not counted: {error}. Give --population FILE, or --population none.")
        return None


def with_rural_people(
    population: Population | None, settings: Settings, given: str | Path | None, announce: Announce
) -> Population | None:
    """By the urban blocks of a file, `census` or `none`.

    The Bureau's file is large, so by default it is used only if the home has it already.
    """
    choice = str(given or "")
    downloaded = Home.of(settings).urban_blocks
    if choice.lower() == NONE:
        return population
    if population is None:
        if choice:
            raise InputError("--urban-blocks needs a population; give --population census, or a file")
        return None
    if not choice:
        if not (downloaded.exists() and population.has_blocks and population.rural is None):
            return population
        try:
            return population.with_rural_people(read_urban_blocks(downloaded))
        except InputError as error:
            announce(f"Rural people are not counted: {error}.")
            return population
    if not population.has_blocks:
        way_out = (
            "give it a column block_geoid or rural_population"
            if population.rural is None
            else "it says who is rural"
        )
        raise InputError(
            f"{population.name} names no Census block, so --urban-blocks is of no use; {way_out}"
        )
    if choice.lower() != CENSUS:
        return population.with_rural_people(read_urban_blocks(Path(choice).expanduser()))
    _download_once(settings.urban_blocks_url, downloaded, _check_blocks, settings, announce)
    return population.with_rural_people(read_urban_blocks(downloaded))


def _centres(settings: Settings, announce: Announce) -> Population:
    path = Home.of(settings).population
    _download_once(settings.population_url, path, _check_centres, settings, announce)
    return read_population(path)


def _download_once(
    url: str, path: Path, check: Callable[[Path], None], settings: Settings, announce: Announce
) -> None:
    if not path.exists():
        announce(f"Downloading {url}, once.")
        with Downloader(settings, announce) as downloader:
            downloader.fetch(url, path, check)


def _check_centres(path: Path) -> None:
    if not read_population(path).credits:
        raise InputError(f"{path} is not the Census Bureau's centres of population")


def _check_blocks(path: Path) -> None:
    if len(read_urban_blocks(path).states) < len(URBAN_PEOPLE):
        raise InputError(f"{path} lacks the urban blocks of some states")
