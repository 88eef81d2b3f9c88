"""The angle from true to magnetic north, by the World Magnetic Model."""

import datetime
from functools import lru_cache
from typing import NamedTuple

FIRST_DATE = datetime.date(2010, 1, 1)
_LAST_DATE = datetime.date(2029, 12, 31)
# Clocks in this range count from 1970. No phone has been switched on for thirty years.
_EPOCHS_S = (1e9, 4e9)


class Declination(NamedTuple):
    degrees: float
    """Magnetic north, clockwise from true north."""
    date: datetime.date
    warnings: tuple[str, ...]


def is_epoch(origin_s: float) -> bool:
    """Whether a clock that shows this counts from 1970."""
    return _EPOCHS_S[0] < origin_s < _EPOCHS_S[1]


def date_of(origin_s: float) -> datetime.date:
    """The day on which a recording began, if its clock tells; else today."""
    if is_epoch(origin_s):
        return datetime.datetime.fromtimestamp(origin_s, datetime.UTC).date()
    return datetime.date.today()


@lru_cache(maxsize=1024)
def declination_at(latitude: float, longitude: float, date: datetime.date) -> Declination:
    from pygeomag import GeoMag, decimal_year_from_date

    covered = min(max(date, FIRST_DATE), _LAST_DATE)
    year = decimal_year_from_date(covered)
    field = GeoMag(base_year=covered.year).calculate(latitude, longitude, alt=0, time=year)
    warnings = []
    if covered != date:
        warnings.append(f"No magnetic model covers {date}, so the declination is of {covered}.")
    if field.in_blackout_zone or field.in_caution_zone:
        warnings.append("So near a magnetic pole, a compass is unreliable. Give start.heading_deg.")
    return Declination(field.d, covered, tuple(warnings))
