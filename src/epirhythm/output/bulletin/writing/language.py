"""One language's messages, numbers, lists, dates and periods.

Messages are English in the source, and each other language is one gettext catalogue in `locales`.
A message is a whole sentence or label with named placeholders. Users' text is only ever the value
of one, so nothing in it is interpreted.
"""

import datetime
import gettext
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from babel import Locale, UnknownLocaleError, dates, lists, numbers
from babel.messages import Catalog, pofile

from epirhythm.core.calendars import MonthCalendar
from epirhythm.core.errors import OptionError
from epirhythm.core.periods import Periods
from epirhythm.core.published import Amount, Hidden
from epirhythm.core.text import listing

LOCALES = Path(__file__).with_name("locales")
UNKNOWN, WITHHELD = "–", "*"

_MANY = Decimal(100)  # A number whose plural says nothing of its size.


def marked(message: str) -> str:
    """Enter a message in the catalogues, for a later call of `Language.say`."""
    return message


def known(amount: Amount) -> bool:
    """Whether this is a number that may be shown."""
    return not isinstance(amount, Hidden) and math.isfinite(amount)


@cache
def _catalogue(path: Path) -> Catalog:
    if not path.exists():
        return Catalog("en")
    with path.open("rb") as file:
        return pofile.read_po(file)


def _locale(code: str) -> Locale:
    """Without its country if Babel does not know the language there; at worst, that of none."""
    name = code.strip().replace("-", "_")
    for each in (name, name.partition("_")[0]):
        with suppress(ValueError, UnknownLocaleError):
            return Locale.parse(each)
    return Locale("root")


class Language:
    """The language of a code such as "de" or "pt-BR". A country sets the numbers and dates."""

    def __init__(self, code: str = "en") -> None:
        offered = sorted({"en", *(path.stem for path in LOCALES.glob("*.po"))})
        self.locale = _locale(code)
        name = next((n for n in (str(self.locale), self.locale.language) if n in offered), None)
        if name is None:
            raise OptionError(
                f"There is no bulletin in the language '{code}'.",
                f"The languages of --language are {listing(offered, len(offered))}. "
                "Add a country for its numbers and dates, as in pt-BR.",
            )
        self.code = str(self.locale).replace("_", "-")
        self._messages = _catalogue(LOCALES / f"{name}.po")

    def say(self, message: str, /, **values: str | Amount) -> str:
        """The message in this language. Values that are not text are written as by `number`."""
        return self._filled(self._translated(message) or message, values)

    def say_as(self, context: str, message: str, /, **values: str | Amount) -> str:
        """Like `say`, for a short message whose translation depends on what it describes."""
        return self._filled(self._translated(message, context) or message, values)

    def counted(self, one: str, many: str, n: Amount, /, **values: str | Amount) -> str:
        """The form of a message that suits `n`, which fills {n}. A hidden `n` takes the plural."""
        shown = _MANY if isinstance(n, Hidden) or not known(n) else abs(_rounded(n))
        forms = self._translated(one)
        if not forms or not all(forms):
            return self._filled(one if str(shown) == "1" else many, {"n": n, **values})
        # gettext's rules know only whole numbers, so ask them for one of the same category.
        category = self.locale.plural_form
        alike = next((k for k in (*range(1, 101), 0) if category(k) == category(shown)), 2)
        form = forms[gettext.c2py(self._messages.plural_expr)(alike)]
        return self._filled(form, {"n": n, **values})

    def _translated(self, message: str, context: str | None = None) -> Any:
        found = self._messages.get(message, context)
        return None if found is None or found.fuzzy else found.string

    def _filled(self, message: str, values: dict[str, str | Amount]) -> str:
        return message.format_map(
            {name: v if isinstance(v, str) else self.number(v) for name, v in values.items()}
        )

    def number(self, amount: Amount, decimals: int | None = None) -> str:
        """21,566, 25.8 or 0.034, unless `decimals` is given. Hidden is <5 or *, and NaN a dash."""
        if isinstance(amount, Hidden):
            return WITHHELD if amount.below is None else f"<{self.number(amount.below)}"
        if not known(amount):
            return UNKNOWN
        shown = _rounded(amount, decimals)
        places = -int(shown.as_tuple().exponent)
        return numbers.format_decimal(shown, f"#,##0.{'0' * places}".rstrip("."), self.locale)

    def percent(self, share: Amount, decimals: int = 0, *, signed: bool = False) -> str:
        """0.4 is 40%, or +40% if `signed`."""
        if isinstance(share, Hidden) or not known(share):
            return WITHHELD if isinstance(share, Hidden) else UNKNOWN
        shown = _rounded(100 * share, decimals)
        sign = "−" if shown < 0 else "+" if signed and shown else ""
        pattern = self.locale.percent_formats[None].pattern
        return sign + re.sub("[#,0]+", self.number(abs(float(shown)), decimals), pattern, count=1)

    def listing(self, names: Iterable[str], most: int | None = None) -> str:
        """ "A, B, and C", or "A, B, and 7 more" past `most` names."""
        words = list(names)
        if most is not None and len(words) > most + 1:
            words[most:] = [self.counted("{n} more", "{n} more", len(words) - most)]
        text = lists.format_list(words, locale=self.locale)
        if self.locale.language == "es" and words[1:] and re.match("(?i)h?[ií](?![ae])", words[-1]):
            return f"{text.removesuffix(f' y {words[-1]}')} e {words[-1]}"  # CLDR lacks this rule.
        return text

    def date(self, day: datetime.date) -> str:
        """January 5, 2026."""
        first = self.say_as("the first day of a month, in a date", "1")
        return re.sub(r"^1(?=\s)", first, dates.format_date(day, "long", self.locale))

    def days(self, periods: Periods) -> str:
        """From the first day to the last, with the month abbreviated."""
        first, last = _days(periods)
        if first == last:
            return dates.format_skeleton("yMMMd", first, locale=self.locale)
        return dates.format_interval(first, last, "yMMMd", locale=self.locale)

    def period(self, periods: Periods) -> str:
        """The name of one period or several, for a title or a label: week 2 of 2026."""
        if weeks := _weeks(periods):
            if len(periods) == 1:
                return self.say("week {week} of {year}", **weeks)
            if weeks["year"] == weeks["last_year"]:
                return self.say("weeks {week} to {last_week} of {year}", **weeks)
            return self.say("week {week} of {year} to week {last_week} of {last_year}", **weeks)
        if months := self._months(periods):
            return " – ".join(months)
        first, last = _days(periods)
        return self.date(first) if first == last else self.days(periods)

    def short(self, periods: Periods) -> str:
        """The same for a table's cell or a chart: W2/2026."""
        if weeks := _weeks(periods):
            if len(periods) == 1:
                return self.say("W{week}/{year}", **weeks)
            if weeks["year"] == weeks["last_year"]:
                return self.say("W{week}–{last_week}/{year}", **weeks)
            return self.say("W{week}/{year}–{last_week}/{last_year}", **weeks)
        return " – ".join(self._months(periods, short=True)) or self.days(periods)

    def during(self, periods: Periods) -> str:
        """The periods with their preposition, for a {when} in a sentence: in week 2 of 2026."""
        if weeks := _weeks(periods):
            if len(periods) == 1:
                return self.say("in week {week} of {year}", **weeks)
            if weeks["year"] == weeks["last_year"]:
                return self.say("in weeks {week} to {last_week} of {year}", **weeks)
            return self.say(
                "from week {week} of {year} to week {last_week} of {last_year}", **weeks
            )
        match self._months(periods):
            case [first, last]:
                return self.say_as(
                    "months or years", "from {first} to {last}", first=first, last=last
                )
            case [name] if periods.calendar.step == "quarter":
                return self.say("in the {quarter}", quarter=name)
            case [name] if periods.calendar.step == "year":
                return self.say("in {year}", year=name)
            case [name]:
                return self.say("in {month}", month=name)
        first, last = map(self.date, _days(periods))
        if first == last:
            return self.say("on {date}", date=first)
        return self.say_as("dates", "from {first} to {last}", first=first, last=last)

    def month(self, day: datetime.date) -> str:
        """January 2026."""
        return dates.format_skeleton("yMMMM", day, locale=self.locale)

    def _months(self, periods: Periods, short: bool = False) -> list[str]:
        """The name of a month, quarter or year, or the two ends of a longer span. Else nothing."""
        if not isinstance(calendar := periods.calendar, MonthCalendar):
            return []
        form = "yMMM" if short else "yMMMM"
        if calendar.step == "year" and not calendar.shift:
            form = "y"
        elif calendar.step == "quarter" and not calendar.shift and len(periods) == 1:
            form = "yQQQ" if short else "yQQQQ"
        ends = (dates.format_skeleton(form, day, locale=self.locale) for day in _days(periods))
        return list(dict.fromkeys(ends))

    def chart_locale(self) -> dict[str, Any]:
        """A Vega-Lite chart's `config.locale`, for its numbers and the names of months."""
        locale = self.locale

        def months(width: Any) -> list[str]:
            return [dates.get_month_names(width, "stand-alone", locale)[k + 1] for k in range(12)]

        def weekdays(width: Any) -> list[str]:
            return [dates.get_day_names(width, locale=locale)[(k - 1) % 7] for k in range(7)]

        return {
            "number": {
                "decimal": numbers.get_decimal_symbol(locale),
                "thousands": numbers.get_group_symbol(locale),
                "grouping": [3],
                "currency": ["", ""],
            },
            "time": {
                "dateTime": "%x %X",
                "date": "%Y-%m-%d",
                "time": "%H:%M:%S",
                "periods": ["AM", "PM"],
                "days": weekdays("wide"),
                "shortDays": weekdays("abbreviated"),
                "months": months("wide"),
                "shortMonths": months("abbreviated"),
            },
        }


def capitalised(text: str) -> str:
    """Our own words at the start of a line or sentence. Never use it on a user's text."""
    return text[:1].upper() + text[1:]


def _rounded(value: float, decimals: int | None = None) -> Decimal:
    """By default a fraction is whole from 100, has one decimal from 1, and two digits below."""
    if decimals is not None:
        return Decimal(f"{value:z.{decimals}f}")
    if abs(value) >= 1 or not value:
        return _rounded(value, int(abs(value) < 99.95 and value % 1 != 0))
    return Decimal(f"{value:.2g}")


def _days(periods: Periods) -> tuple[datetime.date, datetime.date]:
    return periods.starts[0].item(), periods.ends[-1].item()


def _weeks(periods: Periods) -> dict[str, str]:
    """The numbers and years of the first and the last week; nothing unless weeks are numbered."""
    first, last = (periods.label(row).split("-W") for row in (0, len(periods) - 1))
    if len(first) == 1:
        return {}
    return {
        "year": first[0],
        "week": first[1].lstrip("0"),
        "last_year": last[0],
        "last_week": last[1].lstrip("0"),
    }
