"""The filters of the listings, as query parameters. They bear the command line's names."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from ilmt_services.web.context import MAX_INTEGER
from ilmt_streaks.pipeline.results import Correlation
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.store.read.queries import Filters, Span
from ilmt_streaks.store.verdicts import Verdict

MAX_ROWS = 10_000  # in one reply; bounds the console's memory
DEFAULT_ROWS = 200


def _in_era(moment: date) -> date:
    """Arithmetic on a time at the calendar's very ends would overflow."""
    if not 1900 <= moment.year <= 9000:
        raise ValueError("the year must lie between 1900 and 9000")
    return moment


Night = Annotated[date, AfterValidator(_in_era)]
Moment = Annotated[datetime, AfterValidator(_in_era)]
Count = Annotated[int, Field(ge=0, le=MAX_INTEGER)]


class Parameters(BaseModel):
    """A mistyped name is refused: ignored, it would pass for a filter that was applied."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends its empty fields too."""
        return {name: value for name, value in given.items() if value not in ("", [""])}


class Listing(Parameters):
    night: Night | None = Field(default=None, description="The date on which the night began")
    since: Moment | None = Field(default=None, description="From this time on; UTC")
    until: Moment | None = Field(default=None, description="Before this time")
    limit: int | None = Field(default=None, ge=1, le=MAX_ROWS)
    offset: Count = 0

    def span(self, default_limit: int) -> Span:
        times = self.model_dump(include={"night", "since", "until"})
        return Span(**times, limit=self.limit or default_limit, offset=self.offset)


class FrameListing(Listing):
    status: Literal["queued", "running", "done", "failed"] | None = None


class DetectionListing(Listing):
    min_snr: float | None = None
    flag: list[str] = Field(default=[], max_length=20, description="Must have all of these")
    correlation: Correlation | None = None
    norad_id: Count | None = None
    verdict: Literal[Verdict, "none"] | None = None
    frame_id: Count | None = None
    cone: str | None = Field(default=None, description="RA,DEC,RADIUS in degrees")
    rejected: bool = Field(default=False, description="The detector's rejected lines instead")

    @field_validator("cone")
    @classmethod
    def _is_a_cone(cls, text: str | None) -> str | None:
        if text is not None:
            Cone.parse(text)
        return text

    def filters(self) -> Filters:
        return Filters(
            min_snr=self.min_snr,
            flags=self.flag,
            correlation=self.correlation,
            norad_id=self.norad_id,
            verdict=self.verdict,
            frame_id=self.frame_id,
            cone=Cone.parse(self.cone) if self.cone else None,
            rejected=self.rejected,
        )


class Nights(Parameters):
    first: Night | None = Field(default=None, alias="from")
    last: Night | None = Field(default=None, alias="to")

    @model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from {self.first} is after to {self.last}")
        return self
