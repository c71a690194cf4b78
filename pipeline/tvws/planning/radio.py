"""A network's radios, as far as a link budget needs them."""

import tomllib
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tvws.errors import InputError
from tvws.propagation.clutter import Clutter
from tvws.storage.input_files import InputFile

THERMAL_NOISE_DBM = -106.2  # in 6 MHz
LEAST_GAIN_DBI, GREATEST_GAIN_DBI = -10, 30

_MAX_BYTES = 2**16

Figure = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class _RadioModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class RadioEnd(_RadioModel):
    """The radio and antenna at one end of a link."""

    power_dbm: Figure = Field(25, ge=0, le=50, description="Before the antenna")
    gain_dbi: Figure = Field(
        11, ge=LEAST_GAIN_DBI, le=GREATEST_GAIN_DBI, description="Of the antenna, less the cable's loss"
    )
    noise_figure_db: Figure = Field(7, ge=0, le=30)
    noise_floor_dbm: Figure | None = Field(
        None, ge=THERMAL_NOISE_DBM, le=-30, description="Measured in 6 MHz; it replaces the noise figure"
    )

    @property
    def eirp_dbm(self) -> float:
        return self.power_dbm + self.gain_dbi

    @property
    def floor_dbm(self) -> float:
        return self.noise_floor_dbm or THERMAL_NOISE_DBM + self.noise_figure_db

    @property
    def in_words(self) -> str:
        return (
            f"{self.power_dbm:g} dBm into {self.gain_dbi:g} dBi, over a noise floor of {self.floor_dbm:g} dBm"
        )


class ModulationStep(_RadioModel):
    snr_db: Figure = Field(ge=-30, le=60, description="The least signal-to-noise ratio at which it works")
    rate_mbps: Figure = Field(gt=0, le=1000, description="What a user gets from one 6 MHz channel")


# From QPSK 1/2 to 64-QAM 5/6 of IEEE 802.22, at half the rate on the air. The standard was not at hand.
_USUAL_STEPS = tuple(
    ModulationStep(snr_db=snr_db, rate_mbps=rate_mbps)
    for snr_db, rate_mbps in ((4.3, 2.3), (7.1, 3.4), (10.2, 4.5), (13.5, 6.8), (18.3, 9.1), (20.9, 11.3))
)


class RadioProfile(_RadioModel):
    tower: RadioEnd = RadioEnd()
    customer: RadioEnd = RadioEnd()
    clutter: Clutter = Field(Clutter.RURAL, description="What stands around the antennas")
    fade_margin_db: Figure = Field(8, ge=0, le=60, description="Kept in hand for the model's error")
    steps: tuple[ModulationStep, ...] = Field(_USUAL_STEPS, min_length=1, max_length=50)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Reads a TOML file. Whatever that leaves out keeps its default."""
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        text = InputFile(path, path.stat().st_size).read_text(_MAX_BYTES, [])
        try:
            return cls.model_validate(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not TOML: {error}") from None
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
            cause = "there is no such key" if fault["type"] == "extra_forbidden" else fault["msg"]
            raise InputError(f"{path}: {key}: {cause}; examples/radio.toml shows every key") from None

    @property
    def least_snr_db(self) -> float:
        return min(step.snr_db for step in self.steps)

    def rate_mbps(self, margin_db: float) -> float:
        """Returns the rate of a link that has that much more than the slowest step needs."""
        least_snr_db = self.least_snr_db
        return max(
            (step.rate_mbps for step in self.steps if step.snr_db - least_snr_db <= margin_db), default=0
        )

    @property
    def in_words(self) -> str:
        ends = f"Towers have {self.tower.in_words}; customers have {self.customer.in_words}."
        if self.tower == self.customer:
            ends = f"Each radio has {self.tower.in_words}."
        return f"{ends} The clutter is {self.clutter}, and links keep {self.fade_margin_db:g} dB in hand."
