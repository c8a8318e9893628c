"""Queue alerts, and send them."""

from ilmt_services.alerts.rules import plan_alerts
from ilmt_streaks.store.read import summary
from tests.services.processes import wait_for
from tests.store.made_up import frame_result
from tests.store.records import store_result

PNG = b"\x89PNG\r\n\x1a\n a picture"


def announce(database, destinations, *passages, path="/a.fits"):
    with database.write() as connection:
        store_result(connection, frame_result(path, detections=passages))
        plan_alerts(connection, destinations)


def send_until(sender, condition):
    wait_for(lambda: sender.step() or condition())


def errors(database):
    with database.read() as connection:
        return {each.destination: each.error for each in summary.undelivered(connection)}
