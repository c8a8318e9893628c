"""Install outside the checkout, and find two real tracks with the daemon.

    ILMT_STREAKS_SAMPLES=... python -m tests.deploy.installed [wheel] [git] [script]

A script and no test, since it downloads every dependency. `git` installs the last commit.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.services.processes import wait_for

CHECKOUT = Path(__file__).resolve().parents[2]
FRAMES = ("trails/ystar_long.fits", "trails/sdss_frame-g-003918-3-0213.fits.bz2")
TOLERANCE_PX = 5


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

    (folder / "frames").mkdir()
    run(command, "db", "upgrade", cwd=folder)
    with subprocess.Popen([command, "run", "--watch", "frames"], cwd=folder) as daemon:
        try:
            for name in FRAMES:
                shutil.copy(samples / name, folder / "frames")
            wait_for(lambda: sum(bool(frame["finished_utc"]) for frame in listed("frames")) == 2)
        finally:
            daemon.terminate()
    return listed("detections")


def miss_px(truth, found):
    """The distance between the found and the true end, at the worse of the two."""
    return max(
        math.hypot(truth[f"x{end}"] - found[f"x{end}"], truth[f"y{end}"] - found[f"y{end}"])
        for end in "01"
    )


def try_way(way, samples):
    with tempfile.TemporaryDirectory() as name:
        detections = detections_by_daemon(install(way, Path(name)), Path(name), samples)
    manifest = json.loads((samples / "manifest.json").read_text())["files"]
    worst_px = 0
    for entry in (each for each in manifest if each["path"] in FRAMES):
        [truth] = entry["trails"]
        found = [each for each in detections if Path(each["path"]).name in entry["path"]]
        miss = min((miss_px(truth, each) for each in found), default=math.inf)
        print(f"{way}: {entry['path']}: {len(found)} detections, ends {miss:.1f} px off")
        worst_px = max(worst_px, miss)
    return worst_px <= TOLERANCE_PX


if __name__ == "__main__":
    frames = Path(os.environ["ILMT_STREAKS_SAMPLES"]).resolve() / "frames"
    passed = [try_way(way, frames) for way in sys.argv[1:] or ("wheel", "git", "script")]
    sys.exit(not all(passed))
