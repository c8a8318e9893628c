from datetime import datetime

import pytest
from astropy.io import fits

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.exposure import read_exposure
from ilmt_streaks.frames.settings import Keywords


def start(cards, **keywords):
    return read_exposure(Cards(fits.Header(cards)), Keywords(**keywords)).start


@pytest.mark.parametrize(
    "cards",
    [
        {"DATE-OBS": "2002-07-26T19:36:37.5"},
        {"DATE-OBS": "2002-07-26 19:36:37.5Z"},
        {"DATE-OBS": "2002-07-26T12:36:37.5-0700"},
        {"DATE-OBS": "2002-07-27T01:06:37.5+05:30"},
        {"DATE-OBS": "   2002-07-26", "TIME-OBS": "   19:36:37.5"},
        {"DATE-OBS": "26/07/102", "UT": "19:36:37.50"},
        {"DATE-OBS": "26/07/02", "UTSTART": 19.610416667},
        {"DATE-OBS": "2002/07/26", "TIME-OBS": "unknown", "UT": "19 36 37.5"},
        {"DATE-OBS": "2002-07-25", "UT-OBS": "2002-07-26T19:36:37.5"},
        {"DATE-OBS": "2002-07-26", "TAIHMS": "19:37:09.5", "TIMESYS": "TAI"},
        {"DATE-AVG": "2002-07-26T19:37:39.5", "EXPTIME": "60", "TIMESYS": "TAI"},
        {"DATE-OBS": "2002-07-26", "MJD-OBS": 52481.817100694},
        {"JD": 2452482.317100694},
    ],
)
def test_each_form_gives_the_same_moment(cards):
    moment = datetime.fromisoformat("2002-07-26T19:36:37.5Z").timestamp()
    assert start(cards) == pytest.approx(moment, abs=1e-3)


@pytest.mark.parametrize(
    "cards",
    [
        {},
        {"DATE-OBS": "2002-07-26"},
        {"DATE-OBS": "2002-07-26", "MJD-OBS": 52481.0},
        {"DATE-OBS": "2002-13-45T01:00:00"},
        {"DATE-OBS": "2002-07-26T27:00:00"},
        {"DATE": "2002-07-26T19:36:37"},
        {"MJD-OBS": 1e300},
    ],
)
def test_no_moment_is_guessed(cards):
    assert start(cards) is None


def test_named_keywords_replace_the_usual_ones():
    cards = {"DATE-OBS": "2020-01-01T00:00:00", "NIGHT": "1970-01-02", "OPENED": "00:01:00"}
    assert start(cards, date="night", time="OPENED") == 86_460
