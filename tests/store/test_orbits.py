from dataclasses import replace
from datetime import timedelta

import pytest

from ilmt_streaks.store import orbits
from ilmt_streaks.store.db.columns import utc_now
from tests.sky.passes import orbit

_, RECORD = orbit(55, 15)


def at(days, number=1, **changes):
    return replace(RECORD, norad_id=number, epoch=RECORD.epoch + timedelta(days=days), **changes)


def test_a_day_gets_its_own_epochs_and_the_nearest_on_each_side(database):
    wanted = {at(-3), at(-0.2), at(0.3), at(9), at(-300, 2), at(40, 999_999_999)}
    with database.write() as connection:
        orbits.add_records(connection, [*wanted, at(-4), at(10), at(-301, 2), at(-400, 3)])
        loaded = orbits.load_catalogue(connection, RECORD.epoch).records
    assert (len(loaded), set(loaded)) == (len(wanted), wanted)


def test_only_new_or_corrected_records_make_a_revision(database):
    with database.write() as connection:
        assert orbits.revision(connection) == 0
        assert orbits.add_records(connection, [at(0), at(1)]) == 2
        assert orbits.add_records(connection, [at(0), at(1, object_name=None)]) == 0
        assert orbits.revision(connection) == 1
        assert orbits.add_records(connection, [at(0, bstar=0.5, object_name=None), at(1)]) == 1
        assert orbits.revision(connection) == 2
        assert at(0, bstar=0.5) in orbits.records_for(connection, RECORD.epoch.date())


def test_age_is_that_of_the_newest_epoch_that_has_passed(database):
    records = [replace(RECORD, epoch=utc_now() + timedelta(days=days)) for days in (-9, -3, 30)]
    with database.write() as connection:
        assert orbits.catalogue_age_days(connection) is None
        orbits.add_records(connection, records)
        assert orbits.catalogue_age_days(connection) == pytest.approx(3, abs=0.01)
