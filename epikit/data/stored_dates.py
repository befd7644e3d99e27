"""The formats by which Stata, SAS and SPSS mark a number as a date or a length of time."""

import re

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.data.report import Reading
from epikit.data.typed_files import as_durations, dates_in_range

DAY = 86_400
_1960 = np.datetime64("1960-01-01", "s").astype(float)
_1582 = np.datetime64("1582-10-14", "s").astype(float)
_SAS_LANGUAGES = "(?:EUR|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|ITA|NLD|NOR|POL|PTG|SVE)"
# For each program: a format's name without its width, and what its numbers count.
_FORMATS = {
    "Stata": {
        r"%-?t?d.*": "days",
        r"%-?t[cC].*": "milliseconds",
        r"%-?tw.*": "weeks",
        r"%-?tm.*": "months",
        r"%-?tq.*": "quarters",
        r"%-?th.*": "half-years",
        r"%-?ty.*": "years",
    },
    "SAS": {
        r"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*"
        rf"|(?:[BE]|IS)8601(?:D[NTXZ]|LX)|{_SAS_LANGUAGES}DFDT": "seconds",
        r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIM\w*|(?:[BE]|IS)8601(?:T[MXZ]|LZ)": "clock",
        r"DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|MINGUO|NENGO"
        r"|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(?:YY)?WEEK[UVW]|WEEKDA(?:TE|TX|Y)"
        r"|WORDDAT[EX]|H(?:EB)?DATE|PDJUL[GI]|NLDATE\w*|(?:[BE]|IS)8601DA"
        rf"|{_SAS_LANGUAGES}DF\w+": "days",
    },
    "SPSS": {
        r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": "seconds",
        r"M?TIME": "clock",
        r"DTIME": "duration",
    },
}
_MONTHS = {"months": 1, "quarters": 3, "half-years": 6}


def with_dates(column: pd.Series, program: str, form: str, reading: Reading) -> pd.Series:
    """A column as dates or durations, if its format `form` says that it holds them."""
    name = form if program == "Stata" else form.upper().rstrip("0123456789.")
    unit = next(
        (u for pattern, u in _FORMATS[program].items() if re.fullmatch(pattern, name)), None
    )
    if unit is None or not (column.dtype.kind in "iuf" or column.isna().all()):
        return column
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if unit in ("clock", "duration"):
        spans = pd.Series(as_durations(values), column.index, name=column.name)
        if unit == "duration" or ((values < 0) | (values >= DAY)).any():
            return spans
        reading.note(str(column.name), "times of day, as none reaches 24 hours")
        return (spans + pd.Timestamp(0)).dt.time
    if unit not in ("days", "seconds", "milliseconds"):
        reading.note(str(column.name), f"{unit}, each as its first day")
    return dates_in_range(column, _seconds(values, unit, program), reading)


def _seconds(values: Array, unit: str, program: str) -> Array:
    """Seconds since 1970."""
    if unit in ("days", "seconds", "milliseconds"):
        length = {"days": DAY, "seconds": 1, "milliseconds": 1e-3}[unit]
        counted = np.floor(values) if unit == "days" else values
        return counted * length + (_1582 if program == "SPSS" else _1960)
    counted, days = np.floor(np.nan_to_num(values).clip(-1e7, 1e7)).astype(np.int64), 0
    if unit == "weeks":  # Stata's year has 52, the last of them longer
        months, days = 12 * (counted // 52), 7 * (counted % 52)
    else:
        months = 12 * (counted - 1960) if unit == "years" else counted * _MONTHS[unit]
    first = (np.datetime64("1960-01") + months.astype("timedelta64[M]")).astype("datetime64[s]")
    return first.astype(float) + days * DAY
