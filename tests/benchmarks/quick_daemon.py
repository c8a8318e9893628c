"""`ilmt-streaks` with the search replaced by a pause, so that a new worker is at work at once.

Spawned workers import the main module again, and so get the replacement too.
"""

import sys
import time

from tests.services import standin
from tests.store.made_up import frame_result, passage


def process_frame(path, _settings, **_options):
    time.sleep(0.4)
    if standin.marker(path).exists():
        standin.misbehave(path)
    return frame_result(path, detections=(passage(snr=60),))


sys.modules["ilmt_streaks.pipeline.process"] = sys.modules[__name__]

if __name__ == "__main__":
    from ilmt_services.cli import main

    main()
