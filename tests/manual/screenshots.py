"""The console on a simulated night: the manual's picture of it, or every page at both widths.

python -m tests.manual.screenshots [--all DIR]
"""

import argparse
import io
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import PIL.Image

from ilmt_services.alerts.rules import plan_alerts
from ilmt_services.health import keep_history
from ilmt_services.settings import Settings
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.remember import remember_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.nights import Patch
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.simulation.truth import ilmt_optics, write_simulated_frame
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.manual.pictures import DOCS, save_small
from tests.services.web.consoles import BEARER, TOKEN, chromium, console_thread
from tests.services.web.records import HOOK, add_failure
from tests.store.records import store_result

SHAPE = (1024, 1024)
SCREENS = {"desk": {"width": 1280, "height": 800}, "phone": {"width": 360, "height": 740}}
PAGES = ["", "frames", "frames/2", "frames/5", "detections", "detections/1"]
PAGES += ["statistics", "reference", "alerts", "problems", "login", "frames/99"]
FIRST_NIGHTS = 4  # then comes the one that is shown


def crowded_frame(folder, settings):
    """After its earlier nights have gone into the reference."""
    patch = Patch(SHAPE, seed=2, stars_per_mpx=2000)
    for number in range(8 - FIRST_NIGHTS, 9):
        night = patch.night(number, "r")
        image, path = patch.image(night), folder / f"crowded-{number}.fits"
        if number == 8:
            track = Track(-20, 250, 1040, 800, 70, night.fwhm_px)
            add_track(image, ilmt_optics(night.fwhm_px).image_of(track, 700), NOISE_ADU)
        write_frame(path, image, patch.cards(night))
        if number < 8:
            remember_frame(path, settings, tracks=())
    return path


def fill(database, folder, settings):
    paths = [crowded_frame(folder, settings)]
    for number, (snrs, ranges_km) in enumerate([((120, 45), (95, 550)), ((), ()), ((14,), ())], 1):
        sky = {"seed": 0, "side_px": SHAPE[0], "fwhm_px": 7}
        paths.append(write_simulated_frame(folder, number, **sky, snrs=snrs, ranges_km=ranges_km))
    for path in paths:
        result = replace(process_frame(path, settings, pictures=True), path=f"/ilmt/{path.name}")
        with database.write() as connection:
            store_result(connection, result)
            plan_alerts(connection, {"staff": HOOK})
    add_failure(database, "/ilmt/20221028-0004.fits", "is cut short: 1.2 of 4.2 MB are there")
    with database.write() as connection:
        keep_history(connection, Settings().health)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", type=Path, metavar="DIR")
    everything = parser.parse_args().all
    with tempfile.TemporaryDirectory() as name, closing(Database(f"{name}/a.sqlite")) as database:
        schema.upgrade(database)
        reference = {"dir": f"{name}/reference"}
        fill(database, Path(name), PipelineSettings(reference=reference))
        console = console_thread(database, web={"token": TOKEN}, reference=reference)
        with console as client, chromium() as browser:
            verdict = {"verdict": "meteor", "name": "night shift", "note": "two peaks"}
            meteor = client.get("/api/detections?kind=meteor").json()[0]["id"]
            client.post(f"/api/detections/{meteor}/verdicts", json=verdict, headers=BEARER)
            page = browser.new_page(viewport=SCREENS["desk"], extra_http_headers=BEARER)
            page.goto(f"{client.base_url}/detections/1?night=2022-10-28&sort=oldest")
            save_small(PIL.Image.open(io.BytesIO(page.screenshot())), DOCS / "console.png")
            for screen, size in SCREENS.items() if everything else ():
                page.set_viewport_size(size)
                for address in (*PAGES, f"detections/{meteor}"):
                    page.goto(f"{client.base_url}/{address}", wait_until="networkidle")
                    if address == "statistics":
                        page.frame_locator("iframe").locator("h1").wait_for()
                    file = everything / f"{screen}-{address.replace('/', '-') or 'tonight'}.png"
                    page.screenshot(path=file, full_page=True)


if __name__ == "__main__":
    main()
