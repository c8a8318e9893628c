"""The lines found so far in one image: measured, vetted and joined."""

import math
from dataclasses import dataclass, field, replace

from ilmt_streaks.detection.clean.image import Sky
from ilmt_streaks.detection.measure.centre import centred
from ilmt_streaks.detection.measure.isolate import Band
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import Measurement, measure, refinements
from ilmt_streaks.detection.results import UnusableImageError
from ilmt_streaks.detection.search.refine import Candidate
from ilmt_streaks.detection.search.thresholds import Thresholds
from ilmt_streaks.detection.vet.rules import FEW_PLACES, SPIKE, STEP, objection
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster

# The measurement masks and levels in its own way, so its S/N scatters about the search's.
REMEASURED_SLACK_SNR = 2.0
# A line is left to the faint search, which is the surer, unless that would mask it as stars.
BRIGHT_SNR = 20.0
BRIGHT_SPOT_SNR = 2.0
DISTURBING_SHARE = 0.25
MAX_TRACKS = 60  # a train of satellites just after launch


@dataclass(frozen=True)
class Finding:
    track: Measurement
    search_snr: float
    rejected: str | None
    free: Raster | None
    """The mask of sources, if the track is faint enough to be measured with it."""

    @property
    def band(self) -> Band:
        return self.track.line, self.track.reach_px


@dataclass
class Findings:
    sky: Sky
    thresholds: Thresholds
    all: list[Finding] = field(default_factory=list)

    @property
    def tracks(self) -> list[Finding]:
        return [finding for finding in self.all if finding.rejected is None]

    def examine(self, candidate: Candidate, *, bright: bool) -> Finding | None:
        """Measure and vet a candidate, and keep it unless it is nothing at all."""
        whole = candidate.whole and not bright
        least_snr = self.thresholds.whole - REMEASURED_SLACK_SNR if whole else self.thresholds.part
        track, reason = self._vetted(centred(self.sky, candidate.line), least_snr)
        if track is None or (bright and (reason == FEW_PLACES or not _is_bright(track))):
            return None
        if len(self.tracks) >= MAX_TRACKS:
            raise UnusableImageError(f"over {MAX_TRACKS} tracks: the stars may be trailed")
        # The bright view's statistic is no S/N: it stops growing with the brightness.
        self.all.append(
            Finding(
                track, self.thresholds.whole if bright else candidate.snr, reason, self.sky.free
            )
        )
        return self.all[-1]

    def cover(self, raster: Raster) -> Raster:
        """A copy without the lines found so far."""
        covered = raster.copy()
        for finding in self.all:
            covered.cover(*finding.band)
        return covered

    def settle(self) -> None:
        """Join the pieces of each track, and measure it again now that its neighbours are known."""
        while self._join_a_pair():
            pass
        for finding in self.tracks:
            sky = replace(self.sky, free=finding.free)
            if track := measure(sky, finding.track.line, self._bands_but(finding)):
                again = replace(finding, track=track, rejected=self._objection(track, sky, 0))
                self.all[self.all.index(finding)] = again

    def _vetted(self, line: Line, least_snr: float) -> tuple[Measurement | None, str | None]:
        """Most candidates are artefacts: refine one no further once an objection has held twice."""
        track: Measurement | None = None
        reason: str | None = None
        for track in refinements(self.sky, line, self._bands_but()):
            before, reason = reason, self._objection(track, self.sky, least_snr) if track else None
            # A star that still outweighs the track looks like a step, until the line has moved.
            if reason == before and reason not in (None, STEP):
                break
        return track, reason

    def _objection(self, track: Measurement, sky: Sky, least_snr: float) -> str | None:
        return objection(track, sky, least_snr, [x.track for x in self.all if x.rejected == SPIKE])

    def _join_a_pair(self) -> bool:
        tracks = self.tracks
        for i, first in enumerate(tracks):
            for second in tracks[i + 1 :]:
                line = joined(first.track, second.track)
                sky = replace(self.sky, free=first.free and second.free)
                if line and (track := measure(sky, line, self._bands_but(first, second))):
                    self.all = [x for x in self.all if x not in (first, second)]
                    self.all.append(
                        Finding(track, max(first.search_snr, second.search_snr), None, sky.free)
                    )
                    return True
        return False

    def _bands_but(self, *own: Finding) -> list[Band]:
        """The other tracks, without those too faint to disturb these."""
        least = min((x.track.profile.flux_per_px for x in own), default=0) * DISTURBING_SHARE
        others = (x for x in self.tracks if x not in own)
        return [x.band for x in others if x.track.profile.flux_per_px > least]


def _is_bright(track: Measurement) -> bool:
    spot_snr = track.lit.snr * math.sqrt(1.5 * track.line.fwhm_px / track.line.length_px)
    return track.lit.snr > BRIGHT_SNR or spot_snr > BRIGHT_SPOT_SNR or track.pixels.flashes > 0
