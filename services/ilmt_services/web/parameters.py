"""The filters of the listings, as query parameters. They bear the command line's names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlencode

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator
from sqlalchemy import Connection

from ilmt_services.settings import Flag
from ilmt_services.web.context import MAX_INTEGER
from ilmt_streaks.pipeline.results import Correlation, Kind
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.store.read.queries import Filters, Sort, Span
from ilmt_streaks.store.verdicts import Verdict
from ilmt_streaks.survey.counted import counted_ids

MAX_ROWS = 10_000  # in one reply; bounds the console's memory
DEFAULT_ROWS = 200
# By the first word of pydantic's name for the error.
_WANTED = {
    "date": "a date such as 2026-01-22",
    "datetime": "a time such as 2026-01-22 18:30",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
}


def plain_message(error: Mapping[str, Any]) -> str:
    """Word one of pydantic's errors for the person who filled in the form."""
    name = ".".join(str(part) for part in error["loc"][1:] if not isinstance(part, int))
    if wanted := _WANTED.get(error["type"].partition("_")[0]):
        cause = f"{error['input']!r} is not {wanted}"
    elif error["type"] == "extra_forbidden":
        cause = "there is no such parameter"
    elif error["type"] == "string_pattern_mismatch":
        cause = f"{error['input']!r} is not a name that can occur here"
    else:
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"{name}: {cause}" if name else cause


def _in_era(moment: date) -> date:
    """Refuse a time at the calendar's very ends, where arithmetic would overflow."""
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
        """Leave out the empty fields that a form sends."""
        return {name: value for name, value in given.items() if value not in ("", [""])}


class OneNight(Parameters):
    night: Night | None = Field(default=None, description="The date on which the night began")


@dataclass(frozen=True)
class Page:
    """Some rows of a listing, with the queries of the pages before and after."""

    rows: Sequence[Any]
    first: int
    total: int
    before: str | None
    after: str | None


class Paging(Parameters):
    limit: int | None = Field(default=None, ge=1, le=MAX_ROWS)
    offset: Count = 0

    def query(self, **changes: object) -> str:
        """Write these parameters as the end of an address. None removes one."""
        given = self.model_dump(mode="json", exclude_defaults=True) | changes
        text = urlencode({name: each for name, each in given.items() if each is not None}, True)
        return text and f"?{text}"

    def page(self, rows: Sequence[Any], size: int, count: Callable[[], int]) -> Page:
        """Make a page of up to `size` rows. `count` is called if they do not tell the total."""
        is_last = len(rows) < size and (rows or not self.offset)
        total = self.offset + len(rows) if is_last else count()
        before = self.query(offset=max(self.offset - size, 0)) if self.offset else None
        after = self.query(offset=self.offset + size) if self.offset + size < total else None
        return Page(rows, self.offset + 1, total, before, after)


class DeliveryListing(Paging):
    status: str | None = Field(default=None, pattern=r"^[a-z]+$")
    destination: str | None = Field(default=None, pattern=r"^[a-z0-9_-]+$")


class Listing(OneNight, Paging):
    since: Moment | None = Field(default=None, description="From this time on; UTC")
    until: Moment | None = Field(default=None, description="Before this time")

    def span(self, default_limit: int) -> Span:
        given = self.model_dump(include={"night", "since", "until", "sort"})
        return Span(**given, limit=self.limit or default_limit, offset=self.offset)


class FrameListing(Listing):
    status: Literal["queued", "running", "done", "failed", "skipped"] | None = None


class DetectionListing(Listing):
    min_snr: float | None = None
    flag: list[Flag] = Field(default=[], max_length=20, description="Must have all of these")
    kind: Kind | None = None
    correlation: Correlation | None = None
    norad_id: Count | None = None
    verdict: Literal[Verdict, "none"] | None = None
    frame_id: Count | None = None
    cone: str | None = Field(default=None, description="RA,DEC,RADIUS in degrees, or sexagesimal")
    rejected: bool = Field(default=False, description="The detector's rejected lines instead")
    passage_id: Count | None = None
    counted: bool = Field(default=False, description="Only what the rate counts")
    sort: Sort = "newest"

    @field_validator("cone")
    @classmethod
    def _is_a_cone(cls, text: str | None) -> str | None:
        if text is not None:
            Cone.parse(text)
        return text

    def filters(self, connection: Connection) -> Filters:
        return Filters(
            min_snr=self.min_snr,
            flags=self.flag,
            kind=self.kind,
            correlation=self.correlation,
            norad_id=self.norad_id,
            verdict=self.verdict,
            frame_id=self.frame_id,
            passage_id=self.passage_id,
            ids=counted_ids(connection, self.night) if self.counted else None,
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
