"""What the name of a column or the title of a table says about it, in the languages of most loss files."""

import re

DATE = (
    r"(?<!to )date(?!d)|datum|fecha|\bdata\b|\bdt\b|\bdato\b|дата|tarih|日付|日期|time|quarter|month|\bday\b|occur|"
    r"\bwhen\b|period"
)
YEAR = r"year|\byr\b|jahr|jaar|ann[eé]e|\ba[nñ]n?o\b|\bår\b|\brok\b|год|年|\b[fc]y\b|\byy(?:yy)?\b|exercice|ejercicio"
FISCAL = r"fiscal|financial|\bfy\b|geschäfts|exercice|ejercicio"
MONTH = r"month(?!ly)|\bmo\b|\bmth\b|\bmm\b|monat|\bmois\b|\bm[eê]s\b|\bmese\b|maand|miesi[aą]c|месяц|月"
DAY = r"\bday\b|\bdd\b|\btag\b|\bjour\b|\bd[ií]a\b|giorno|\bdag\b|dzie[nń]|день|^date$|^日$"
OTHER_PERIOD = r"quarter|\bqtr\b|week|hour|days|months|years|duration|\bage\b"
LOSS = r"loss|verlust|schaden|perte|p[eé]rdida|perd[ai]|verlies|strat[ay]|убыт|потер|ущерб|förlust|\btap\b|損失|损失"
AMOUNT = (
    r"amount|\bamt\b|cost|damage|impact|betrag|kosten|montant|co[uû]t|import[eo]?\b|monto|bedrag|kwota|сумма|bel[oø]p|"
    r"tutar|金額|金额|paid|incurred|\bfines?\b|penalty|payout|payment|settlement|write ?off|debit|"
    r"compensation|indemnity"
)
# These often name a score or a count instead.
PERHAPS_AMOUNT = r"severity|claim|\bsize\b|value|valor|valeur|\bwert\b|\bsum\b|total|\bgross\b|\bnet\b|brutto|netto"
NOT_A_LOSS = (
    r"recover|insur(?:ance|ed)|asset|deposit|balance|premium|revenue|exposure|threshold|cumul|\brate\b|\bratio\b|%|"
    r"\blimit\b|deductible|percent|probabilit|income|turnover"
)
# What follows or holds these words describes the loss, and names no other thing.
QUALIFIER = (
    r"(?:net of|gross of|after|before|less|above|over|incl\w*|excl\w*|\bat|\bto|\bin|\bper|\bby)\b.*|"
    r"(?:re|un)?insur(?:ance|ed) (?=loss|claim|damage|cost)|\bunrecover\w*|\(no .*|\w+ (?:linked|adjusted)"
)
ID_OR_COUNT = (
    r"(?<!pa)id\b|\b(?:no|nr|num|number|n|ref|reference|code|key|cert|index|row(?! labels)|count|counts|qty|"
    r"quantity|frequency|anzahl"
    r"|nombre|deaths?|fatalities|injuries|zip|postcode|cell|period|type|category|class|line|unnamed|score|rating|rank|level"
    r"|grade|band|days)\b|#"
)
LOSS_COUNT = (
    r"(?:number|\bno|\bnr|\bnum|\bn|count|#|anzahl|nombre)\W*(?:of |de )?(?:loss|event|incident|case|schäden|fälle)|"
    r"(?:loss|event|incident)\w* (?:count|frequency)|^(?:count|frequency|events|incidents|anzahl|n)$"
)
SUMMED = r"total|\bsum\b|annual|yearly|monthly|quarterly|aggregate|losses|summe|gesamt"
ACCOUNTING_DATE = r"account|book|\bpost|ledger|\bgl\b|recogni|buchung|comptab|contab|boek"
DISCOVERY_DATE = r"discover|detect|report|notif|identif|entdeck|meld|d[eé]couv|descubr"
RECOVERY = r"recover|r[eé]cup|erstattung|reimburs"
NET = r"\bnet\b|netto|\bnette?\b|after recover"
CELL = (
    r"\bcell\b|event (?:type|categor)|risk (?:type|categor|class)|business (?:line|unit)|\bcause\b|"
    r"categor|\b(?:et|bl|lob)\b|division|peril|disaster|ereignis|kategorie|geschäftsfeld"
)
NOT_A_CELL = r"status|owner|^table$|comment|descri|\bsub|month|quarter|period"
CURRENCY = r"currenc|\bccy\b|\bcurr?\b|w[aä]hrung|devise|moneda|moeda|divisa|valuta|waluta|валюта"
UNIT = (
    r"^(?:(?:amount|loss|cost|damage|value|money|monetary|currency|size|gross|net) )?"
    r"(?:units?|scale|multiplier|magnitude|einheit|unit[eé]|unidad)$"
)
# Where the rest of a loss stands, if the amount is only a part of it.
REST_OF_LOSS = (
    r"reserve|provision|outstanding|accru|unpaid|ibnr|pending|rückstellung|expense|\ba?lae\b|"
    r"(?:legal|remediation|defen[cs]e|other|indirect) (?:cost|fee|loss)|\bpaid\b"
)
WHOLE_LOSS = r"total|incurred|gross|ultimate|overall|gesamt|brutto"
PLACEHOLDER = r"^(?:n a|na|none|null|unknown|pending|tb[acd]|\W*)$"
# Titles of tables that hold something other than the losses themselves.
OTHER_TABLE = (
    r"recover(?:y|ies)|summary|\btotals\b|total (?:by|per)|(?:by|per) (?:year|month|quarter)|yearly|annual|"
    r"\btop\b|largest|"
    r"biggest|budget|forecast|near miss|\bgains?\b|pivot|\brates\b|example|template|übersicht|summen|résumé|resumen"
)


def words(name: str) -> str:
    return re.sub(r"[_.\-/]+|(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold().strip()


def says(name: str, *patterns: str) -> bool:
    return any(re.search(pattern, words(name)) for pattern in patterns)
