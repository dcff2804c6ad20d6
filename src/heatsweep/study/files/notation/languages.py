"""The words for units and times in the languages that headings are written in."""

import re
import unicodedata

# In any letter case. These are long enough to be told wherever they stand in a heading.
_TIME_UNITS = {
    "s": "sek sekunde sekunden sekunder seconde secondes seconden secondi segundos сек секунды",
    "min": "minuten minuter minutter minuti minutos minuty мин минуты",
    "h": "stunde stunden heures horas uren timmar час часы",
    "day": "tage jours dias días giorni dagen сут сутки",
}
TIME_UNIT_WORDS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}

# In this letter case alone, and only where a unit is expected. The Cyrillic and Greek letters look like Latin ones.
_SYMBOLS = {
    "K": "К Κ",
    "C": "С",
    "W": "Вт",
    "kW": "кВт",
    "MW": "МВт",
    "mW": "мВт",
    "J": "Дж",
    "kJ": "кДж",
    "MJ": "МДж",
    "kcal": "ккал",
    "kg": "кг",
    "g": "г",
    "m": "м 米",
    "cm": "см 厘米",
    "mm": "мм 毫米",
    "ms": "мс 毫秒",
    "s": "с 秒 초",
    "min": "分 分钟 分鐘 분",
    "h": "ч 小时 小時 時間",
    "day": "天",
}
_UNITS_BY_SYMBOL = {symbol: unit for unit, symbols in _SYMBOLS.items() for symbol in symbols.split()}
DEGREE_WORD = r"grad(?:en|os|i|er)?|degr[ée]s?|graus|град"

DATE_WORDS = "date|datetime|datum|dato|pvm|fecha|дата|yyyymmdd[hms]*"
TIME_WORDS = (
    "time|times|timestamp|stamp|elapsed|epoch|unix|unixtime|zeit|uhrzeit|zeitstempel|zeitpunkt|messzeit|temps|heure"
    "|horodatage|tiempo|hora|tempo|tijd|czas|tid|aika|klo|время"
)
# These scripts put no spaces between words.
UNSPACED_TIME_WORDS = "年月日|日時|日付|時刻|時間|时间|时刻|日期|시간|일시|날짜"
UNIT_HEADINGS = "units?|uom|einheit|unités?|unidad|unità|eenheid|単位|单位"

_HALVES = {"AM": "am a vorm 上午 午前 오전", "PM": "pm p nachm 下午 午後 오후"}
HALVES = {word: half for half, words in _HALVES.items() for word in words.split()}

DAY_OF_YEAR = "doy|dayofyear|jday|julianday|yearday|yday"
# The headings of a date that is spread over columns, from its largest part to its smallest.
DATE_PARTS = {
    "year": "year|yr|yyyy|yy|jahr|année|annee|año|anno|ano|jaar|год|年",
    "month": "month|mon|mo|mm|monat|mois|mes|mês|mese|maand|месяц|月",
    "day": f"day|dy|dd|dayofmonth|tag|jour|día|dia|giorno|dag|день|日|{DAY_OF_YEAR}",
    "hour": "hour|hours|hr|hh|stunde|heure|hora|ora|uur|час|時|时|hourending|hourofday",
    "minute": "minute|minutes|min|mi|mn|minuto|minuut|минута|分",
    "second": "second|seconds|sec|ss|sekunde|seconde|segundo|секунда|秒",
}
DAY_HEADINGS = f"{DATE_PARTS['day']}|weekday|dayofweek|wochentag"
# The headings of a column that counts days, weeks, months or years on its own, by that unit.
CALENDAR_COUNTS = {
    "day": f"{DAY_OF_YEAR}|jd|mjd|juliandate",
    "week": "week|wk|woche|semaine|semana",
    "month": DATE_PARTS["month"],
    "year": f"{DATE_PARTS['year']}|decimalyear",
}
# Those of a column that counts the time since a start, as `Day` does.
ELAPSED_COUNTS = {
    **{unit: DATE_PARTS[unit] for unit in ("second", "minute", "hour", "day")},
    **{unit: f"{unit}s" for unit in ("week", "month", "year")},
}


def in_english(unit: str) -> str:
    """Spells a unit as a study would: кВт/м2 and kW/㎡ become kW/m2, and Minuten becomes min."""
    unit = re.sub("[\u3380-\u33df\u212a]", lambda sign: unicodedata.normalize("NFKC", sign[0]), unit)
    unit = re.sub(rf"\b(?:{DEGREE_WORD})\.? ?(?=[CFKС])", "°", unit.replace("∕", "/"), flags=re.IGNORECASE)
    return re.sub(r"[^\W\d_º]+", lambda word: _english_word(word[0]), unit)


def _english_word(word: str) -> str:
    return _UNITS_BY_SYMBOL.get(word) or TIME_UNIT_WORDS.get(word.lower(), word)
