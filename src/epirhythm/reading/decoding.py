"""From bytes in any encoding to UTF-8."""

import codecs
import re

from epirhythm.core.errors import InputError
from epirhythm.reading import words
from epirhythm.reading.cells import Origin
from epirhythm.reading.job import Job

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_OTHERS = ("cp932", "gb18030", "cp950", "cp949", "euc_jp", "cp1251", "cp1253", "cp1255", "cp1256")
_KNOWN = (words.REGION, words.CASES, words.DATE, words.YEAR, words.WEEK, words.MONTH, words.TOTAL)
_SAMPLE = 2**20


def as_utf8(data: bytes, origin: Origin, job: Job) -> bytes:
    """The text, with every kind of line ending made a line feed."""
    job.used.add("encoding")
    encoding = job.encoding or _marked(data)
    if encoding is None and not data.isascii():
        encoding = _guess(data, job)
    if encoding is not None:
        try:
            data = data.decode(encoding).removeprefix("\ufeff").encode()
        except LookupError:
            raise InputError(
                f"'{encoding}' is not an encoding.", "Try utf-8, utf-16, cp1252 or cp932."
            ) from None
        except UnicodeError as error:
            raise origin.error(
                InputError,
                f"This is not {encoding} text.",
                "Name the right encoding with --encoding, or export the file again.",
                data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
            ) from None
    data = data.rstrip(b"\0\x1a") if data[-1:] in b"\0\x1a" else data
    if b"\0" in data:
        raise origin.error(
            InputError,
            "This is not a text table, a workbook or a Parquet file, or it is damaged.",
            "Export it again as CSV or xlsx.",
        )
    return re.sub(b"\r+\n?", b"\n", data.replace(b"\r\n", b"\n")) if b"\r" in data else data


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) / 8 > min(even, odd) * 2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes, job: Job) -> str | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, max(error.start - _SAMPLE // 2, 0)) + 1
    else:
        return None
    sample = data[start : start + _SAMPLE]
    lenient = sample.decode(errors="replace")
    damaged = lenient.count("\ufffd")
    if len(re.findall("[^\0-\x7f]", lenient)) > 4 * damaged:
        return "utf-8"
    fields = [field for field in re.split(b'[\r\n\t,;"]', sample)[:-1] if not field.isascii()]
    sample = b"\n".join(list(dict.fromkeys(fields))[:500]) or sample
    encoding = _code_page(sample)
    job.note(
        f"The text is not UTF-8 and was read as {encoding}. If names look wrong, name another "
        "encoding with --encoding."
    )
    return encoding


def _code_page(sample: bytes) -> str:
    """Western unless that gives nonsense; otherwise the one that gives the likeliest words."""
    from charset_normalizer import from_bytes

    high = len(re.findall(b"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(b"[\x80-\xff]{3,}|(?:[\x80-\xff][@-~]?){4,}", sample)))
    texts = {}
    for encoding in _LATIN if in_runs < high / 3 else (*_OTHERS, *_LATIN):
        try:
            texts[encoding] = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
    ranked = [match.encoding for match in from_bytes(sample, cp_isolation=list(texts))]

    def merit(encoding: str) -> tuple[int, int, int]:
        text = texts[encoding]
        known = sum(any(kind.within(line) for kind in _KNOWN) for line in text.split("\n")[:50])
        odd = len(_ODD.findall(text))
        if in_runs < high / 3:
            return -odd, known, 0
        return known, -odd, -ranked.index(encoding) if encoding in ranked else -len(texts)

    return max(texts, key=merit)


# Signs of a wrong code page: symbols within words, capitals after small letters, rare blocks.
_ODD = re.compile(
    r"[^\W\d][\xa1-\xa9\xab-\xb3\xb5-\xb9\xbb-\xbf×÷†‡ˆ‰‹›„‚ƒ˜™][^\W\d]|[£¥¹³¿¯Ÿ][a-z]|[a-z][¹³¿]"
    r"|[a-zа-я][À-ÞŒŠŽА-Я]|[ðþýÐÞÝ\ue000-\uf8ff\uff61-\uff9f]"
)
