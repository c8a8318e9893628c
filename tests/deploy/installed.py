"""Install outside the checkout. The daemon must find two real tracks, and calibrate raw frames.

    ILMT_STREAKS_SAMPLES=... python -m tests.deploy.installed [wheel] [git] [script]

A script and no test, since it downloads every dependency. `git` installs the last commit.
The daemon sees its program's folder read-only, as under systemd, by way of `unshare`.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from astropy.coordinates import SkyCoord

from ilmt_streaks.simulation.demo_raw import write_raw_frames
from tests.services.processes import wait_for

CHECKOUT = Path(__file__).resolve().parents[2]
FRAMES = ("trails/ystar_long.fits", "trails/sdss_frame-g-003918-3-0213.fits.bz2")
TOLERANCE_PX, TOLERANCE_ARCSEC, TOLERANCE_MAG = 5, 1.0, 0.15
READ_ONLY = 'mount --bind -o ro "$0" "$0" && exec "$@"'


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def install(way, folder):
    """Returns the installed command."""
    if way == "script":
        destination = {"DESTDIR": str(folder), "PYTHON": sys.executable}
        run(CHECKOUT / "deploy/install.sh", env=os.environ | destination)
        return folder / "opt/ilmt-streaks/bin/ilmt-streaks"
    source = f"git+{CHECKOUT.as_uri()}"
    if way == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT)
        [source] = folder.glob("*.whl")
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--quiet", "--no-compile", source)
    return folder / "venv/bin/ilmt-streaks"


def detections_by_daemon(command, folder, samples):
    def listed(what):
        return json.loads(run(command, what, "--format", "json", cwd=folder))

    run(command, "db", "upgrade", cwd=folder)
    confined = ["unshare", "--map-root-user", "--mount", "sh", "-c", READ_ONLY, command.parents[1]]
    words = [*confined, command, "run", "--watch", "frames", "--stars", "stars.ecsv"]
    cache = {"ILMT_STREAKS_CACHE_DIR": str(folder / "cache")}
    with subprocess.Popen(words, cwd=folder, env=os.environ | cache) as daemon:
        try:
            for name in FRAMES:
                shutil.copy(samples / name, folder / "frames")
            wait_for(lambda: sum(bool(frame["finished_utc"]) for frame in listed("frames")) == 4)
        finally:
            daemon.terminate()
    assert list((folder / "cache/compiled").rglob("*.nbc"))
    return listed("detections")


def is_calibrated(way, truth, detections):
    [found] = [each for each in detections if Path(each["path"]).name == Path(truth["path"]).name]
    true, given = (
        SkyCoord([x["ra0_deg"], x["ra1_deg"]], [x["dec0_deg"], x["dec1_deg"]], unit="deg")
        for x in (truth, found)
    )
    arcsec, mag = true.separation(given).arcsec.max(), found["magnitude"] - truth["magnitude"]
    print(f"{way}: a raw frame: ends {arcsec:.2f} arcsec off, magnitude {mag:+.2f}")
    return arcsec < TOLERANCE_ARCSEC and abs(mag) < TOLERANCE_MAG


def miss_px(truth, found):
    """The distance between the found and the true end, at the worse of the two."""
    return max(
        math.hypot(truth[f"x{end}"] - found[f"x{end}"], truth[f"y{end}"] - found[f"y{end}"])
        for end in "01"
    )


def try_way(way, samples):
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("frames").mkdir()
        raw = write_raw_frames(folder / "frames", folder / "stars.ecsv", 2048)
        detections = detections_by_daemon(install(way, folder), folder, samples)
    calibrated = [is_calibrated(way, truth, detections) for truth in raw]
    manifest = json.loads((samples / "manifest.json").read_text())["files"]
    worst_px = 0
    for entry in (each for each in manifest if each["path"] in FRAMES):
        [truth] = entry["trails"]
        found = [each for each in detections if Path(each["path"]).name in entry["path"]]
        miss = min((miss_px(truth, each) for each in found), default=math.inf)
        print(f"{way}: {entry['path']}: {len(found)} detections, ends {miss:.1f} px off")
        worst_px = max(worst_px, miss)
    return worst_px <= TOLERANCE_PX and all(calibrated)


if __name__ == "__main__":
    frames = Path(os.environ["ILMT_STREAKS_SAMPLES"]).resolve() / "frames"
    passed = [try_way(way, frames) for way in sys.argv[1:] or ("wheel", "git", "script")]
    sys.exit(not all(passed))
