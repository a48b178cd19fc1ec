"""The words by which agencies name their columns, in the languages most often met."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_ACCENTS = re.compile("[\u0300-\u036f]")
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "æ": "ae", "ı": "i"})
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_TOKEN = re.compile(r"\d+|[^\W\d_]+|%")


@lru_cache(maxsize=2**14)
def same(text: str) -> str:
    """What two spellings share when they differ only in case, spacing or character width."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()
    return bare if bare.isascii() else unicodedata.normalize("NFC", bare).translate(_LETTERS)


@lru_cache(maxsize=65536)
def tokens(name: str) -> tuple[str, ...]:
    """The words and numbers of a name, in `plain` form: NewCases_7d gives new, cases, 7, d."""
    spaced = name if name.istitle() or name.islower() else _CAMEL.sub(" ", name)
    return tuple(_TOKEN.findall(plain(spaced)))


class Words:
    """A list of words, in which * stands for any letters. East Asian words match inside others."""

    def __init__(self, words: str) -> None:
        self._words = words
        stems = [f"*{word}*" if word[0] >= "\u2e80" else word for word in plain(words).split()]
        pattern = re.compile("|".join(stem.replace("*", ".*") for stem in stems))
        self._match = lru_cache(maxsize=2**14)(lambda token: bool(pattern.fullmatch(token)))

    def __or__(self, other: "Words") -> "Words":
        return Words(f"{self._words} {other._words}")

    def __contains__(self, token: str) -> bool:
        return self._match(token)

    def within(self, name: str) -> bool:
        """Whether the name has one of the words."""
        return any(map(self._match, tokens(name)))

    def covers(self, name: str, *others: "Words") -> bool:
        """Whether it has one, and apart from that only filler and words of the other lists."""
        return self.within(name) and all(
            any(token in words for words in (self, FILLER, *others)) for token in tokens(name)
        )


FILLER = Words(
    "of the in per by de da do di du des der la le van no nr num number nummer numero n name "
    "new reported notified weekly daily monthly epi iso mmwr cdc calendar epidem* index"
)

YEAR = Words(
    "*year years yr yyyy *jahr ano anio anno an annee ar aar jaar vuosi rok ev yil tahun год рік "
    "έτος 年 년 연도"
)
SEASON = Words("*season saison sasong seizoen stagione temporada kausi")
QUARTER = Words("quarter qtr quartal trimestre trim kvartal kwartaal 季 四半期")
MONTH = Words(
    "*month *monat mes mese mois maand manad maned kuukausi miesiac mesic honap bulan месяц 月 월"
)
WEEK = Words(
    "*week weeks weekn* weekofyear wk ew woy *woche kw semana semanas semaine settimana sem se "
    "vecka veckon* uke uge viikko tydzien tyden hafta minggu saptamana тиждень неделя εβδομάδα "
    "週 周 주"
)
FORTNIGHT = Words("biweek* fortnight* quinzaine")
DAY = Words("day tag dia jour giorno dag paiva dzien день 日 일")
DATE = Words(
    "date dates datetime dateof* daterep* *date *datum* data fecha "
    "dato dt pvm paivamaara дата 日期 日付 年月日 날짜"
)
TIME = Words(
    "time times timestamp timeperiod period periods periode periodo zeit zeitraum tid aika "
    "tiempo temps t ds periodid periodname periodcode perioddescription 時間 时间 期間"
)
START = Words("*start* begin* commenc* from inicio debut von")
END = Words("end ending ended *enddate weekend* ende fin fim bis until")

ONSET = Words(
    "*onset* symptom* sintom* sin erkrank* refdatum insjukn* ziektedag debut 発症 發病 发病"
)
REPORT = Words(
    "*report* *notif* melde* meld* declar* registr* rapport* anmal* statistikdatum 報告 通報 报告"
)
DIAGNOSIS = Words("diagnos* confirm* specimen sampl* test* 診断 研判")
BIRTH = Words("*birth* dob born geburt* nasc* nacim* naissance fodelse* geboorte* 出生 生年")

REGION = Words(
    "*region* regiao state states statename province* provin* county* country* countries "
    "district* distri* area* city cities cityname town* municip* place location* geo geography "
    "geoname jurisdiction territor* admin* prefecture* department* departement* departamento "
    "canton* kanton *kreis bundesland land bezirk gemeinde* stadt ort lan kommun* fylke gemeente* "
    "alue kunta maakunta comune commune comunidad ccaa estado uf pais pays ville cidade ciudad "
    "wojewodztwo powiat kraj okres nuts* fips borough parish oblast entity zone ward village "
    "org orgunit* organisation organisationunit* "
    "регион область 都道府県 地域 市区町村 縣市 鄉鎮 地区 地區 省 지역 시도"
)
_VAGUE_PLACE = Words("area* zone place location* state department* entity ward admin*")
CODE = Words(
    "*code id ids iso fips uid uuid cod *codigo codice kod ags ibge insee nuts* zip plz snomed "
    "idlandkreis caseid 代碼 コード"
)
ROW_NUMBER = Words(
    "unnamed index row rowid rownames sort order x id no nr obs 0 1 objectid fid oid"
)
PERSON = Words("case caseid patient* person* record subject id uid")
SEX = Words("sex gender geschlecht sexo sexe sesso kon kjonn geslacht sukupuoli plec пол 性別 性别")
AGE = Words(
    "age ages aged agegroup* agerange ageband alter* edad idade eta etaria alder* leeftijd* ika "
    "ikaryhma wiek возраст 年齢 年齡 年龄 연령"
)
TRAIT = Words("race raza raca ethnic* etnia occupation education severity outcome classification")
SOURCE = Words(
    "source* network* surveillance survtype setting sentinel* nonsentinel inpatient* outpatient* "
    "hospital community laboratory ili ari sari"
)
FEMALE = Words(
    "f female* woman women girl* w weiblich frau* femin* femen* femme* femmin* mujer* mulher* k "
    "kvinn* kvinde* v vrouw* nainen naiset 女 여"
)
MALE = Words(
    "m male males man men boy* mannlich manner masc* homme* masch* hombre* homem homens h mand "
    "mann mannen mies miehet 男 남"
)
ILLNESS = Words(
    "*disease* condition* pathogen* krankheit* erreger maladie* enfermedad* doenca* agravo "
    "malattia sjukdom* ziekte tauti icd* 疾病 病名 疾患"
)
MEASURE = Words("indicator* indikator* metric measure* variable mittari unit")
SUBJECT = (
    ILLNESS | MEASURE | Words("*topic *virus serotype serogroup subtype subtipo variant lineage")
)
DISEASE = Words(
    "measles mumps rubella pertussis influenza flu covid* dengue zika chikungunya malaria cholera "
    "hepatitis salmonel* campylobact* norovirus rotavirus tuberculosis varicella chickenpox rsv "
    "polio* typhoid diphtheria syphilis shigell* listeri* legionell* masern keuchhusten"
)
REMARK = Words("remark* comment* note notes footnote* flag* bemerkung* anmerkung* txtvalue")
VERSION = Words("as asof issue issued version vintage release* snapshot datenstand")
LEVEL = Words("type level")
UNFINISHED = Words("partial incomplete delay")

CASES = Words(
    "cases case *cases count counts countvalue casecount value values val numvalue obs n freq "
    "frequency number num notifications notified reported confirmed infections detections "
    "fall falle "
    "fallzahl anzahl* casos casi cas nombre antal* aantal* tapau* lukumaara tilfeller "
    "przypadki liczba vaka kasus wert valor valeur случаи "
    "病例 報告数 患者数 感染者 陽性者 件数 发病数 확진"
)
MANY = Words("cases casos casi falle count counts anzahl* antal* aantal* patients")
POSITIVE = Words("positiv*")
NOT_CASES = Words(
    "death* died deceased fatal* *todes* obito* deces* muert* hospital* admissions recovered "
    "probable suspected 死亡"
)
OUTCOME = NOT_CASES | Words("positive* inc")
RATE = Words(
    "rate rates % percent* pct proportion ratio incidence inzidenz incidenc* incidens incidenza "
    "positivity taux tasa taxa 定当 率"
)
STATISTIC = Words(
    "low lower lo up upper hi high ci lcl ucl min max med median mean average avg sd rolling"
)
NEW = Words("new neu* nuov* nuev* novos nouveaux nya nye nieuwe 新規 新增")
CUMULATIVE = Words("cum cumul* kum kumul* acumul* accumul* ytd 累積 累計 累计 누적")
BASE = Words(
    "population* pop bevolkerung einwohner* poblacion populacao popolazione befolkning inwoners "
    "inhabitants habitant* abitanti ludnosc "
    "patients providers workers sentinels practices tests tested specimens denominator 人口"
)
PEOPLE = Words("pop popula* pobla* einwohner* bevolkerung inhabitants habitant*")
COORDINATE = Words("lat latitude lon long lng longitude")
COVARIATE = Words("temperatur* temp tmin tmax tmean rain rainfall precip* humidity births holiday")

TOTAL = Words(
    "total totals totale totaal totalt totali totaux subtotal sum summe summa gesamt* insgesamt "
    "zusammen yhteensa kaikki razem ogolem celkem osszesen ensemble всего итого σύνολο "
    "合計 総数 總計 合计 总计 総計 全国 全國 합계 전국"
)
_EVERY = Words(
    "all alle alla todos todas tous toutes tutti both overall national nationwide nacional riket "
    "world global samtliga entire"
)
_KINDS = Words(
    "regions areas ages sexes persons groups group years weeks months cases lander network"
)
UNKNOWN = Words(
    "unknown unk unspecified missing unassigned unbekannt ermittelbar erhoben ign ignorad* branco "
    "desconocid* inconnu* sconosciut* okand* onbekend ukjent tuntematon 不明 不詳 未知"
)
_UNKNOWN_FILLER = Words("em nicht not or")
_UNION = re.compile(r"(eu|eea|efta)(eea)?(uk)?( ?\d\d.*| eea.*| with.*)?|european union.*")


@lru_cache(maxsize=2**14)
def is_total(name: str) -> bool:
    return (
        TOTAL.within(name)
        or _EVERY.covers(name, _KINDS, REGION, AGE, SEX)
        or _UNION.fullmatch(" ".join(tokens(name))) is not None
    )


def names_places(name: str) -> bool:
    """Whether a name says places, as "Reporting area" does and "Programme area" need not."""
    found = [token for token in tokens(name) if token in REGION]
    if any(token not in _VAGUE_PLACE for token in found):
        return True
    rest = (token for token in tokens(name) if token not in found and not token.isdigit())
    return bool(found) and all(any(t in kind for kind in (FILLER, CODE, REPORT)) for t in rest)


def is_plain_total(name: str) -> bool:
    """Whether the name has a word for a total, and none that could be a place's."""
    return TOTAL.covers(name, _EVERY, _KINDS, REGION, AGE, SEX, CASES)


def is_rate(name: str) -> bool:
    per = r"(per|pro|por|pour|inc|/)[ _]?10+(?!\d)|(?<!\d)100([ ,._]?000(?!\d)|k)"
    return RATE.within(name) or re.search(per, name.lower()) is not None


@lru_cache(maxsize=2**14)
def is_unknown(name: str) -> bool:
    return UNKNOWN.covers(name, _UNKNOWN_FILLER, REGION, WEEK, MONTH, DATE, AGE, SEX)


def sex_of(label: str) -> str | None:
    return "female" if FEMALE.covers(label) else "male" if MALE.covers(label) else None


def are_sexes(names: Iterable[str]) -> bool:
    """Whether the names are F and M, apart from totals and unknowns."""
    return {name.upper() for name in names if not is_total(name)} - {"T", "U"} == {"F", "M"}


def is_stratum(name: str) -> bool:
    """Whether a column of numbers is named after one sex or age group."""
    if re.search(r"(?<![\d.-])\d{1,2} ?(?:[-–]|to) ?\d{1,2}(?![\d.-])|\d ?\+|[<>≥] ?\d", name):
        return True
    if AGE.within(name):
        return any(token.isdigit() for token in tokens(name))
    return len(name) > 1 and (FEMALE.covers(name, CASES) or MALE.covers(name, CASES))


_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari tammikuu styczen stycznia leden "
    "ianuarie январь января ιανουάριος ocak",
    "february februar fevrier febrero fevereiro febbraio februari helmikuu luty lutego unor "
    "februarie февраль февраля φεβρουάριος subat",
    "march marz maerz mrz mars marzo marco maart mrt marts maaliskuu marzec marca brezen martie "
    "marcius март марта μάρτιος",
    "april avril abril aprile huhtikuu kwiecien kwietnia duben aprilie aprilis апрель апреля "
    "απρίλιος nisan",
    "may mai mayo maio maggio mei maj toukokuu maja kveten majus май мая μάιος mayis",
    "june juni juin junio junho giugno kesakuu czerwiec czerwca cerven iunie junius июнь июня "
    "ιούνιος haziran",
    "july juli juillet julio julho luglio heinakuu lipiec lipca cervenec iulie julius июль июля "
    "ιούλιος temmuz",
    "august aout agosto augustus augusti elokuu sierpien sierpnia srpen augusztus август августа "
    "αύγουστος agustos",
    "september septembre septiembre setiembre setembro settembre syyskuu wrzesien wrzesnia zari "
    "septembrie szeptember сентябрь сентября σεπτέμβριος eylul",
    "october oktober octobre octubre outubro ottobre lokakuu pazdziernik pazdziernika rijen "
    "octombrie октябрь октября οκτώβριος ekim",
    "november novembre noviembre novembro marraskuu listopad listopada noiembrie ноябрь ноября "
    "νοέμβριος kasim",
    "december dezember decembre diciembre dezembro dicembre desember joulukuu grudzien grudnia "
    "prosinec decembrie декабрь декабря δεκέμβριος aralik",
)


def _month_numbers() -> dict[str, int]:
    """Names and their usual short forms. Where two languages clash, the earlier in a row wins."""
    names = [
        (rank, name, month)
        for month, row in enumerate(_MONTH_NAMES, 1)
        for rank, name in enumerate(plain(row).split())
    ]
    ordered = sorted(names, reverse=True)
    short = {name[:size]: month for _, name, month in ordered for size in (3, 4)}
    return {k: v for k, v in short.items() if k not in ("jui", "cer", "cerv")} | {
        name: month for _, name, month in ordered
    }


MONTHS = _month_numbers()
