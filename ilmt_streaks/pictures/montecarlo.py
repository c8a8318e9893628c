"""The paper's figure: completeness and magnitude error against S/N."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ilmt_streaks.simulation.montecarlo import Row


def save_montecarlo(rows: Sequence[Row], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    for fwhm_px in sorted({row.fwhm_px for row in rows}):
        own = [row for row in rows if row.fwhm_px == fwhm_px]
        snrs = [row.snr for row in own]
        left.plot(snrs, [row.success_rate for row in own], "o-", label=f"FWHM {fwhm_px:g} px")
        right.plot(snrs, [row.mag_error or float("nan") for row in own], "o-")
    left.set(xlabel="S/N", ylabel="completeness", ylim=(0, 1.03))
    right.set(xlabel="S/N", ylabel="rms magnitude error", ylim=(0, None))
    left.legend()
    figure.suptitle(f"Simulated tracks in white noise, {rows[0].trials} trials a point")
    figure.savefig(path, dpi=90)
