"""The daemon's recorder without its loop and workers, and a receiver that obeys its alerts."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

from sqlalchemy import select

from ilmt_services.daemon.intake import Intake
from ilmt_services.daemon.recorder import Recorder
from ilmt_services.settings import Settings
from ilmt_services.vetting import vet_detection
from ilmt_services.work.contents import file_state, read_contents
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import alerts
from ilmt_streaks.store.queue import jobs
from ilmt_streaks.store.queue.records import Arrival, Join
from ilmt_streaks.store.read.queries import Span, list_detections
from tests.store.records import arrive

HOOK = {"destinations": {"hook": {"webhook": "http://127.0.0.1/never-called"}}}
_ONE_WORKER = SimpleNamespace(idle=True, size=1)


class Service:
    def __init__(self, database, **settings):
        self.database, self.settings = database, Settings(**HOOK, **settings)
        self.restart()

    def restart(self):
        self.intake = Intake(self.settings, lambda: None)
        folder = SimpleNamespace(available=True)
        self.recorder = Recorder(self.database, self.settings, self.intake, folder)
        with self.database.write() as connection:
            jobs.release_abandoned(connection, "daemon")

    def next_task(self):
        return self.recorder.next_task(_ONE_WORKER)

    def store(self, *ccds, mtime_s=0):
        """Take a made-up result through the queue."""
        with self.database.write() as connection:
            arrive(connection, ccds[0].path, repr(ccds), mtime_ns=mtime_s * 10**9)
        self.next_task().then(tuple(replace(each, ccd=ccd) for ccd, each in enumerate(ccds)))

    def join(self, whole):
        """Let the next seam make this of all its tiles' tracks."""
        task = self.next_task()
        tiles = task.arguments[0]
        pieces = tuple(each for tile in tiles for each in tile.detection_ids)
        task.then((Join(search_id=tiles[0].search_id, passage=whole, replaces=pieces),))
        self.recorder.plan_alerts()

    def offer(self, path):
        """Queue a real file."""
        read = {"state": file_state(path), "contents": read_contents(Path(path))}
        self.intake.arrivals.append(Arrival(**read, arrived_utc=utc_now()))
        self.recorder.record_arrivals()

    def work(self, most_jobs=1000):
        """Do the jobs that are due, in this process."""
        for _ in range(most_jobs):
            if (task := self.next_task()) is None:
                break
            while task:
                try:
                    outcome = task.function(*task.arguments)
                except Exception as error:
                    outcome = error
                task = task.then(outcome)
            self.recorder.plan_alerts()

    def vet(self, verdict, detection_id=None):
        chosen = detection_id or self.listed()[0]["id"]
        with self.database.write() as connection:
            vet_detection(connection, self.settings.destinations, chosen, verdict, None, None)
        self.recorder.plan_alerts()

    def listed(self, listing=list_detections, **filters):
        with self.database.read() as connection:
            return list(listing(connection, Span(), **filters))

    def column(self, column):
        with self.database.read() as connection:
            return list(connection.scalars(select(column).order_by(column.table.c.id)))

    def types(self):
        return [each for each in self.column(alerts.c.type) if each != "health"]

    def received(self):
        """Return the detections that a receiver is left with, by id."""
        held = {}
        for alert in self.column(alerts.c.payload):
            for replaced_id in alert.get("replaces", ()):
                held.pop(replaced_id, None)
            if alert["type"] == "retraction":
                held.pop(alert["detection"]["id"], None)
            elif "detection" in alert:
                held[alert["detection"]["id"]] = alert["detection"]
        return held
