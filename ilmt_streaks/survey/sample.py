"""The frames with injected tracks, as a sample of the hours observed."""

from dataclasses import dataclass

import numpy as np

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.coverage import Coverage


@dataclass(frozen=True)
class Sample:
    """The tracks that were injected into frames of the coverage."""

    outcomes: Records
    nights: Floats
    hours: Floats
    """That each track stands for: a night's hours go to its sampled frames, by their length."""
    sampled_share: float | None
    """Of all hours, those in nights that have injected tracks."""

    @classmethod
    def of(cls, outcomes: Records, coverage: Coverage) -> "Sample":
        frame_hours = np.r_[coverage.hours * ~coverage.repeats(), 0]
        index = coverage.index_of(outcomes["search_id"])
        useful = frame_hours[index] > 0
        outcomes, index = outcomes[useful], index[useful]
        own_hours = frame_hours[index] / np.bincount(index)[index]
        _, night_of_frame = np.unique(coverage.frames["night"], return_inverse=True)
        night_hours, night = np.bincount(night_of_frame, frame_hours[:-1]), night_of_frame[index]
        hours = own_hours * night_hours[night] / np.bincount(night, own_hours)[night]
        total = frame_hours.sum()
        share = round(float(hours.sum() / total), 6) if total else None
        return cls(outcomes, coverage.frames["night"][index], hours, share)
