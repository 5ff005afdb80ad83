"""How numbers, dates and names are spelled. Patterns suit both `re` and Arrow's RE2."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Kind = Literal["empty", "number", "date", "clock", "text"]
VALUE_KINDS = ("number", "date", "clock")

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_UNIT_SPELLINGS = {
    "ns": "ns nanos nanoseconds",
    "us": "us µs μs usec micros microseconds",
    "ms": "ms msec msecs millis milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
TIME_UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}

_CURRENCY_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DEM DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW "
    "MXN MYR NGN NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₪₺₫₴฿₦₱￥￡円元]|(?:[DdNnSs]?[Kk]r|S?Fr|Rs)\.?|zł|Kč|Ft|lei|DM|"
    + "|".join(_CURRENCY_CODES.split())
    + ")"
)
UNIT = f"(?:{CURRENCY}|{'|'.join(sorted(TIME_UNITS, key=len, reverse=True))})"
_EXPONENT = r"[eE][-+]?\d+"


def _digits(decimal: str, group: str) -> str:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[ '{group}]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # lakhs and crores
    )
    fraction = rf"(?:[{decimal}]\d*)?"
    return rf"(?:(?:{grouped}){fraction}|(?:\d+{fraction}|[{decimal}]\d+)(?:{_EXPONENT})?)"


DIGITS = {"point": _digits(".", ","), "comma": _digits(",", ".")}
SCIENTIFIC = rf"\d+\.\d+{_EXPONENT}"
"""Has one meaning, whatever the decimal mark of the cells around it."""

MONTHS = [
    tuple(names.split())
    for names in (
        "jan january januar janv janvier ene enero januari gen gennaio",
        "feb february februar févr février febrero februari febbraio",
        "mar march mär mrz märz mars marzo marts mrt maart",
        "apr april avr avril abr abril aprile",
        "may mai mayo maj mei mag maggio",
        "jun june juni juin junio giu giugno",
        "jul july juli juil juillet julio lug luglio",
        "aug august août ago agosto augusti augustus",
        "sep sept september septembre septiembre set settembre",
        "oct october okt oktober octobre octubre ott ottobre",
        "nov november novembre noviembre",
        "dec december dez dezember déc décembre dic diciembre dicembre des desember",
    )
]
_MONTH_NAMES = {name for names in MONTHS for name in names}
_DATE_WORDS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|t|z|[ap]m?|m|utc|gmt")
CLOCK = r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.年]) ?(\d{1,2})[-/.月] ?(\d{1,4})[.日]?")
NUMERIC_MONTH = re.compile(r"(?P<year>[12]\d{3})[-/](?P<month>\d\d?)|(\d\d?)[-/]([12]\d{3})")
COMPACT_DAY = re.compile(r"([12]\d{3})([01]\d)([0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)Z?)?")

LOOKALIKES = {
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013", "-"),
    **dict.fromkeys("\x00\x1a\u200b\u200e\u200f\ufeff", ""),
    "\u2019": "'",
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
}
_PLAIN = str.maketrans(LOOKALIKES)
_MISSING = re.compile(r"(?i)|n\.?/?a\.?|<na>|nan|nat|null|none|-+|\?+|\.|[-+]?inf(inity)?|#\S+")
_NUMBER = re.compile(
    rf"[-+(]? ?(?:{CURRENCY} ?)?[-+(]?(?:{DIGITS['point']}|{DIGITS['comma']})(?: ?{UNIT})?[-)]?"
)
_CLOCK_ALONE = re.compile(rf"{CLOCK}(?:[.,]\d+)? ?(?i:[ap]\.?m\.?)?")
_CLOCK_AND_ZONE = re.compile(
    rf"(?:^|[T ,:_]+){CLOCK} ?(?i:[ap]\.?m\.?)? ?[A-Z]{{0,4}}(?:[-+][\d:]+)?"
)


def plain(cell: str) -> str:
    return cell.translate(_PLAIN).strip()


def words(name: str) -> list[str]:
    """The words of a name, in lower case: "ServiceTime (ms)" has service, time and ms."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", name))
    return re.findall(r"[^\W\d_]+", spaced.lower())


def names_a_month(text: str) -> bool:
    others = [word for word in words(text) if not _DATE_WORDS.fullmatch(word)]
    return len(others) == 1 and others[0] in _MONTH_NAMES and bool(re.search(r"\d", text))


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """What a cell looks like. Markers such as "n/a" count as empty."""
    text = plain(cell)
    if _MISSING.fullmatch(text):
        return "empty"
    if len(text) > 60:
        return "text"
    if _NUMBER.fullmatch(text):
        return "number"
    if _CLOCK_ALONE.fullmatch(text):
        return "clock"
    day = _CLOCK_AND_ZONE.sub("", text.strip("[]"), count=1).strip()
    patterns = (NUMERIC_DAY, NUMERIC_MONTH, COMPACT_DAY)
    if any(pattern.fullmatch(day) for pattern in patterns) or names_a_month(day):
        return "date"
    return "text"
