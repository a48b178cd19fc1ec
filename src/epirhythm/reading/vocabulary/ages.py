"""Ages and age groups as people write them: "5-9", "<1", "85+", "6 meses a 4 años".

A number without a unit is in years. A word that is not known may be a unit, so a label with one is
not read, unless it states its unit and is plainly a range.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from epirhythm.core.arrays import Floats
from epirhythm.core.errors import InputError
from epirhythm.core.names import as_name
from epirhythm.reading.vocabulary import words
from epirhythm.reading.vocabulary.words import Words, plain

OLDEST = 125
YEARS, MONTHS, WEEKS, DAYS, HOURS = 1.0, 12.0, 52.18, 365.25, 8766.0
"""Each unit is given by how many of it make a year."""

_UNITS = {
    YEARS: words.YEAR
    | Words(
        "y yo ys yrs j jr v jahr* jaren jarig* anos ans anni ani vuot* lat lata roku roky let eves "
        "yas* thn года лет роки років ετών έτη 歳 才 岁 歲 세 살"
    ),
    MONTHS: words.MONTH
    | Words(
        "m mo mos mon mth* months monat* meses mesi maanden mnd man manad* maned* md mdr kk "
        "kuukau* mies miesi* mesic* ho honap* luna luni ay aylik bln мес месяц* місяц* μην*"
    ),
    WEEKS: words.WEEK
    | Words(
        "w wks wo wochen semaines settimane weken veckor uker uger vk vko viikko* tyg tygod* "
        "tydn* het hetes saptaman* нед недел* тижн* εβδομάδ*"
    ),
    DAYS: words.DAY
    | Words(
        "d days tage tagen dias jours giorni gg dagen dagar dager dage dgr pv vrk paiv* dni den "
        "dny dnu nap napos zi zile gun gunluk hari дн дня дней дні днів сут* ημέρ* 天"
    ),
    HOURS: Words("h hr hrs hour* hora* heure* stunde* std ore uur timmar timer час* 時間 小时"),
}
# These letters mean years, unless the labels are in the language of one of these words.
_ALSO = {
    "j": (Words("an ans mois semaine*"), "jours"),
    "v": (Words("ar man manad*"), "veckor"),
}
_UNDER = Words(
    "u under unter less below younger lt junger weniger moins menor* menos meno sotto onder jonger "
    "yngre alle ponizej mene sub bawah kurang младше менее 未満 未满 未滿 不满 小于 미만"
)
_STRICTLY_UNDER = Words("alatt* alti 未満 未满 未滿 미만")
_OVER = Words(
    "over older above more greater plus gt mehr uber mais maior* mas mayor* acima oltre piu ouder "
    "boven meer aldre eldre derover yli powyzej wiecej vice nad peste felett* ustu uzeri atas "
    "lebih старше более άνω 大于"
)
_FROM = Words("ge ab from desde partir vanaf fra fran od от inf 以上 이상")
_UP_TO = Words(
    "le up upto to thru through bis hasta ate jusqu fino tot till til do до έως 以下 이하"
)
_FILLER = words.AGE | Words(
    "and or und oder e o ou et en of och og eller ja tai i и ag young igual "
    "a al ai au at t than the de di da dan als anos von van old olds alt oud gammal group grp band "
    "grupo gruppe groupe classe fascia faixa range between entre zwischen tra total inclusive "
    "infant* child* adult* elderly senior* people persons equal 至 到 从 满 満 만"
)
_KNOWN = (*_UNITS.values(), _UNDER, _STRICTLY_UNDER, _OVER, _FROM, _UP_TO, _FILLER)
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)")
_INTERVAL = re.compile(r"([(\[\]])(-?[\w.]+), ?([\w.]+)([)\]\[])")
_FEWEST_SHOWN = 5

Span = tuple[float, float]
"""The whole years of age from the first number up to, but not including, the second."""


class AgeGroup(NamedTuple):
    """The ages from `start` up to but not including `end`, in years.

    `step` is the length of the unit in which the end is written.
    """

    start: float
    end: float
    step: float

    @property
    def is_single(self) -> bool:
        """Whether it is one year, month, week or day of age."""
        return abs(self.end - self.start - self.step) < 1e-6


@dataclass(frozen=True)
class _Label:
    """The numbers in a label, in years, before the other labels settle where it ends.

    Attributes:
        includes_top: The group goes on for one unit after `top`, as 5-9 does to 10.
        vague: It is like "over 65" or "up to 5", which people use with and without that age.
    """

    start: float
    top: float
    unit: float
    includes_top: bool = False
    vague: bool = False


def unit_of(text: str) -> float | None:
    """The unit of age that a cell such as "Months" or "d" names, if it says nothing else."""
    # In a label these letters could also be the "to" of a range, or a plural.
    text = {"a": "years", "s": "weeks", "t": "days"}.get(plain(text).strip(" ."), text)
    return next((unit for unit, names in _UNITS.items() if names.covers(text)), None)


def age_groups(labels: Iterable[object]) -> dict[object, AgeGroup]:
    """The ages that each label of a set stands for. A label that cannot be read is absent.

    "5-9" ends at 10, but in a set like 0-5, 5-10 the upper ends are not included.
    """
    texts = {label: _normalised(as_name(label)) for label in labels}
    for letter, (language, unit) in _ALSO.items():
        if any(map(language.within, texts.values())):
            texts = {k: re.sub(rf"(?<![a-z]){letter}\b", unit, t) for k, t in texts.items()}
    read = _without_shared_tops({k: one for k, text in texts.items() if (one := _parse(text))})
    groups = {
        label: AgeGroup(one.start, round(one.top + one.includes_top / one.unit, 9), 1 / one.unit)
        for label, one in read.items()
    }
    starts, ends = {one.start for one in groups.values()}, {one.end for one in groups.values()}
    for label, one in read.items():
        if one.vague and one.top == inf:
            near = (round(one.start + shift / one.unit, 9) for shift in (0, 1, -1))
            groups[label] = groups[label]._replace(
                start=next(filter(ends.__contains__, near), one.start)
            )
        elif one.vague and one.top in starts - {one.start}:
            groups[label] = groups[label]._replace(end=one.top)
    return groups


def whole_years(labels: Iterable[object]) -> dict[object, Span]:
    """Like `age_groups`, widened to whole years. Of those, R's "(5,10]" holds 6 to 10."""
    texts = {label: _INTERVAL.sub(_from_next_year, as_name(label)) for label in labels}
    groups, spans = age_groups(texts.values()), {}
    for label, text in texts.items():
        if (group := groups.get(text)) is not None:
            # A week or a day that holds a birthday belongs to the year that has most of it.
            slack = group.step / 2 if group.step < 1 else 0
            low = floor(group.start + slack)
            high = group.end if group.end == inf else ceil(group.end - slack)
            spans[label] = (float(low), float(low + 1 if group.is_single else max(high, low + 1)))
    return spans


def case_spans(ages: pd.Series) -> Floats:
    """A row for each case: the whole years that its age lies in, or NaN.

    An unknown word is refused if several cases have it. A rarer one only leaves its case's age
    unknown, since no message shows a value from one case's row.
    """
    codes, labels = pd.factorize(ages)
    spans = whole_years(labels)
    strange: Counter[str] = Counter()
    for label, cases in ages.value_counts().items():
        if label not in spans and (word := unknown_word(label)):
            strange[word] += cases
            if strange[word] >= _FEWEST_SHOWN:
                raise InputError(*not_a_unit(word))
    unknown = (np.nan, np.nan)
    return np.array([*(spans.get(label, unknown) for label in labels), unknown])[codes]


def unknown_word(label: object) -> str | None:
    """The first word beside a label's numbers that is no known unit or word about ages."""
    text = as_name(label)
    if not _NUMBER.search(text) or as_range(text) != text:
        return None
    return next((word for word in re.findall(r"[^\W\d_]+", text) if not _is_known(word)), None)


def not_a_unit(word: str) -> tuple[str, str]:
    """The cause and the remedy of the error for an `unknown_word`."""
    return (
        f"'{word}' is not a known unit of age.",
        "Write the ages in years, months, weeks or days, like 0-11 months, 1-4 and 5+.",
    )


def as_range(label: str) -> str:
    """5-9 and 10-14 as they were before a spreadsheet made them 05-Sep and Oct-14."""
    if found := re.fullmatch(r"\d\d(\d\d)-(\d\d)-(\d\d)", label):
        year, month, day = map(int, found.groups())
        ends = (month, year) if day == 1 and year == month + 4 else (month, day)
    elif found := re.fullmatch(r"(\d\d?)[-. ]+(\w+)\.?|(\w+)[-. ]+(\d\d?)", label):
        name = plain(found[2] or found[3])
        if name not in words.MONTHS or _is_known(name):
            return label
        ends = words.MONTHS[name], int(found[1] or found[4])
    else:
        return label
    return f"{min(ends)}-{max(ends)}"


def _is_known(word: str) -> bool:
    return any(kind.within(word.lower()) for kind in _KNOWN)


def _from_next_year(interval: re.Match[str]) -> str:
    opens, low, high, closes = interval.groups()
    return f"[{int(low) + (opens != '[') if low.isdecimal() else low},{high}{closes}"


def _normalised(label: str) -> str:
    """In lower case, with dates, intervals and decades as ranges, and the "a" of "4a" spelt out."""

    def from_interval(interval: re.Match[str]) -> str:
        _, low, high, closes = interval.groups()
        low = low if low[0].isdigit() else "0"
        return f"{low}-{'' if closes == ']' else '<'}{high}" if high[0].isdigit() else f"{low}+"

    text = plain(_INTERVAL.sub(from_interval, as_range(label)))
    text = re.sub(r"^(\d)0 ?('?s|歳?代|대)$", r"\g<1>0-\g<1>9", text)
    text = re.sub(r"^((under|over) ?\d+)'?s$", r"\1", text)
    return re.sub(r"(?<=\d)a\b|(?<=\d) a\.?$", " years", text)


def _unit_in(text: str) -> float | None:
    """The unit that the first word with one names."""
    found = (unit for word in words.tokens(text) for unit in _UNITS if word in _UNITS[unit])
    return next(found, None)


def _parse(text: str) -> _Label | None:
    before, *rest = _NUMBER.split(text)
    if not rest or before.startswith("-") or re.fullmatch(r"[b-tv-xz]\W*", before):
        return None  # A letter in front may be a unit or a sex.
    numbers = [float(number.replace(",", ".")) for number in rest[::2]]
    gaps = rest[1::2]
    units = [_unit_in(gap) for gap in gaps]
    bounded = len(numbers) > 1 or any(kind.within(before) for kind in (_UNDER, _OVER, _UP_TO))
    stated = bounded and units[-1] is not None
    checked = gaps[:-1] if stated else [before, *gaps]
    if not all(_is_known(word) for gap in checked for word in words.tokens(gap)):
        return None
    # In "6-11 months" and "months 6-11" one unit serves both numbers.
    usual = units[-1] or units[0] or _unit_in(before) or YEARS
    ages: list[tuple[float, float, str]] = []
    for number, unit, gap in zip(numbers, units, gaps, strict=True):
        unit = unit or usual
        age = number / unit
        if ages and unit > ages[-1][1] and not _parts_a_range(ages[-1][2]):
            age += ages.pop()[0]  # as in "2 years 6 months"
        ages.append((round(age, 9), unit, gap))
    (first, _, between), (last, unit, after) = ages[0], ages[-1]
    if len(ages) > 2 or first > last or first > OLDEST:
        return None
    if len(ages) == 1:
        return _one_number(first, unit, before, after)
    includes_top = not (_is_under(between) or _STRICTLY_UNDER.within(after))
    if first == last and not includes_top:
        return None
    return _Label(0 if _is_under(before) else first, last, unit, includes_top)


def _parts_a_range(text: str) -> bool:
    return bool(re.search(r"[-–—~〜<≤至到]|\.\.|\b(a|al)\b", text)) or _UP_TO.within(text)


def _is_under(text: str) -> bool:
    """Whether the text before a number says that the ages stop short of it."""
    return bool(re.search(r"<(?!\s*=)", text) or _UNDER.within(text)) and "equal" not in text


def _one_number(age: float, unit: float, before: str, after: str) -> _Label | None:
    """A single age, or a group that is open at one end."""
    around = f"{before} {after}"
    if _is_under(before) or _STRICTLY_UNDER.within(after):
        return _Label(0, age, unit) if age else None
    if re.search("[<≤]", around) or _UNDER.within(around):
        return _Label(0, age, unit, includes_top=True)
    if re.search(r">(?!\s*=)", before):
        return _Label(round(age + 1 / unit, 9), inf, unit, vague=True)
    # Behind a number, the German word for age is that for "older".
    upwards = re.search(r"[+>≥]|[-–]$|\b(alter|up)\b", after) or re.search("[+>≥]", before)
    if upwards or _FROM.within(around) or _OVER.within(around):
        return _Label(age, inf, unit, vague=_OVER.within(before))
    if _UP_TO.within(around):
        return _Label(0, age, unit, includes_top=True, vague=True)
    return _Label(age, age, unit, includes_top=True)


def _without_shared_tops(labels: Mapping[object, _Label]) -> dict[object, _Label]:
    """Leave out the upper ends of the ranges in one unit, if each is where another group starts."""
    definite = {label: one for label, one in labels.items() if not one.vague}
    starts = {one.start for one in definite.values()}
    ranges = {k: one for k, one in definite.items() if one.includes_top and one.start < one.top}
    shared: dict[float, bool] = {}
    for one in ranges.values():
        if one.top <= max(starts):
            shared[one.unit] = shared.get(one.unit, True) and one.top in starts
    # The highest range may be the only one in its unit, and is then read like the others.
    highest = max((one.start for one in labels.values()), default=0)
    everywhere = bool(shared) and all(shared.values())
    return dict(labels) | {
        label: replace(one, includes_top=False)
        for label, one in ranges.items()
        if shared.get(one.unit, everywhere and one.top > highest)
    }
