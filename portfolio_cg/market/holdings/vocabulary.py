"""Recognise the units in the headers of a table of assets, and the labels of its rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

from portfolio_cg.market.currencies import COMMON_CODES, currency_of_sign
from portfolio_cg.market.holdings.columns import Column, meanings_of
from portfolio_cg.market.vocabulary import plain

_SCALES = {
    1e2: r"hundreds|100s|x ?100",
    1e3: r"['\u2019]?000['\u2019]?s?|(?:x ?)?1[,.]?000s?|thousands?|k|ribuan|ribu|tsd|tausend",
    1e5: r"lakhs?",
    1e6: r"millions?|mn|mm|mio|m|juta",
}
_CURRENCIES = "|".join(COMMON_CODES).lower()
_SIGNS = r"[€£¥₹₩円]|[a-z]{0,2}\$|rp|pence"

# These are matched against the whole of a cell's `words`.
_TOTAL = (
    "totals?|subtotal|sub total|sum|jumlah|summe|gesamt|gesamtwert|gesamtsumme|totale|totaal"
    "|depotgesamtwert|depotwert|net liquidation|net asset value|toplam|totalt|suma|razem"
    "|итого|合计|合計|합계"
)
_CASH = (
    "cash|money market|sweep|core position|kas|tunai|saldo kas|saldo rdn|dana tunai|bargeld"
    "|barbestand|guthaben|liquiditat|verrechnungskonto|liquidites|especes|efectivo|liquidita"
    "|contanten|likvider|gotowka|nakit|денежные средства|free funds|现金|現金|예수금"
)
_AROUND_CASH = (
    f"{_CASH}|{_CURRENCIES}|and|or|in|held|total|net|free|available|settled|uninvested|balances?"
    "|investments?|equivalents?|funds?|ftx|account|other|derivatives|futures|us|dollars?|bank|deposit"
    "|collateral|margins?|solde|saldo"
)
TOTAL = re.compile(rf"(?:(?:grand|account|portfolio|positions) )?(?:{_TOTAL})(?: value)?")
TICKER_OR_TOTAL = re.compile("sum")
PERHAPS_TOTAL = re.compile(rf"(?:{_TOTAL}) .*|.* (?:{_TOTAL})")
CASH = re.compile(rf"(?:(?:{_AROUND_CASH}) )*(?:{_CASH})(?: (?:{_AROUND_CASH}))*")
# The ticker of an American money fund has five letters and ends in XX.
MONEY_FUND = re.compile("[a-z]{3}xx")
MONEY = re.compile(
    rf"(?:cur )?(?:{_CURRENCIES})|us dollars?|euro|.* money market.*|{MONEY_FUND.pattern}"
)
ALL_CASH = re.compile(r"(?:total )?cash(?: balance| total)?")
PART_OF_CASH = re.compile(r".*\b(?:settled|available|free)\b.*")
CREDIT_LINE = re.compile(r"(?:\w+ )?(?:buying|purchasing) power|.*available to (?:withdraw|trade)")
UNSETTLED = re.compile(r"(?:pending|unsettled|accrued)(?: \w+){0,2}")
LONG = re.compile(r"l|long|longs|long positions?|largo|lungo|comprado|買建|多|多头")
SHORT = re.compile(
    r"s|short|shorts|short (?:open )?positions?|short sales?|sold short|leerverkauf|corto|vendido"
    r"|売建|空|空头"
)
TRADED = re.compile(
    r"(?:(?:you|market|limit) )?(?:buy|sell|bought|sold|bot|sld|bto|stc|purchase|sale|beli|jual"
    r"|kauf|verkauf|achat|vente|compra|venta|koop|verkoop|kop|salj|acquisto|vendita|venda"
    r"|osto|myynti|kjop|kob|salg|kupno|sprzedaz|alis|satis|покупка|продажа|買付?|売却?|买入|卖出"
    r"|매수|매도)(?: .*)?"
)
OF_LOTS = re.compile(r"cash|margin|(?:long|short)(?: term)?|lt|st|summary|lot")
CLOSED = re.compile("(?:closed|sold|cancell?ed|expired|unvested)(?: positions?| holdings| lots)?")
YES = re.compile("true|yes|y|x")
OF_SHORTS = re.compile(r"(?:is )?short(?: sale| position)?")
OF_QUANTITIES = re.compile(r".*\b(?:qty|quantity|shares|units|lots)\d*\b.*|short")
OF_WEIGHTS = re.compile(r".*\b(?:weights?|weighting|allocation)\b.*")
OF_VALUES = re.compile(r".*\b(?:value|worth|cost)\b.*")
CAPTION = re.compile(r"equit(?:y|ies)|stocks|shares|bonds|etfs|funds|options|aktien|fonds|saham")
DERIVATIVE = re.compile(
    r".*\b(?:options?|opt|futures?|fut|warrants?|cfds?|calls?|puts?|derivatives|optionen)\b.*"
)
OPTION = re.compile(r"(?:\w+ ){0,3}(?:options?|opt|warrants?|calls?|puts?)")
FUTURE = re.compile(r"(?:(?:equity|stock|index|commodity) )?(?:futures?|fut)(?: contracts?)?")
# 'Call Alder $210' and 'Alder Jan 27 210 C', but not the fund 'Alder 100 Covered Call'.
OPTION_NAME = re.compile(
    r"(?:call|put) .*\d.*|.*\d.* \d+ (?:call|put|[cp])|.*\d (?:call|put)(?: \d.*)?"
)
# A caption of contracts alone, unlike 'Stocks and options' or 'Investment options'.
OF_CONTRACTS = re.compile(
    r"(?:(?:equity and index|futures and|equity|stock|index|futures?|call|put|long|short) )?"
    r"(?:options?|optionen|futures|derivatives|warrants|calls|puts)(?: positions| contracts)?"
)
DEBT = re.compile(r".*\b(?:bonds?|fixed income)")
ALL_ACCOUNTS = re.compile(rf"all(?: accounts| portfolios)?|combined|consolidated|{_TOTAL}")
OF_POSITIONS = re.compile(r".*\b(?:positions|positionen|posiciones|holdings)\b.*")
OF_TRADES = re.compile(
    r"(?:\w+ )?(?:trades|transactions?|orders|transfers|dividends|watchlist)(?: history)?"
    r"|(?:closed|sold|reali[sz]ed) (?:positions|holdings|lots|gains?).*"
)
NOT_AN_ACCOUNT = re.compile(
    r".*\b(?:target|proposed|model|planned|previous|prior|before|after|combined|consolidated)\b.*"
)
MENTIONS_CASH = re.compile(rf".*\b(?:{_CASH})\b.*")
# A number with its unit, as in '10 Stück'.
COUNTED = re.compile(r"(-?\d[\d.,']*)(?: (?:Stück|Stk\.?|shares?|units?)|[株股주])")
FUTURE_CODE = re.compile(r".*=F|/?\w+[FGHJKMNQUVXZ]\d\d?")  # as in CL=F and CLZ26
# A code before its name, as in Japan and China.
CODE_AND_NAME = re.compile(r"(\d{3}[\dA-Z]\d{0,2})\s.*[^\x00-\u2fff].*")
SCALED_TITLE = re.compile(r".*\bin (?:thousands|millions|lots)\b.*")


@dataclass(frozen=True)
class HeaderCell:
    """A header cell. `ranks` holds its possible meanings, each with its place among synonyms."""

    text: str
    ranks: dict[Column, int]
    scale: float
    in_lots: bool
    currency: str | None
    remark: str  # what stands in brackets and is not understood

    @property
    def in_percent(self) -> bool:
        return bool(re.search(r"%|per ?cent|\bpct\b", plain(self.text)))


@lru_cache(maxsize=4096)
def words(cell: str) -> str:
    """A cell's plain words: 'Cash & Cash Investments' becomes 'cash cash investments'."""
    return " ".join(re.findall(r"[^\W_]+", plain(cell[:100])))


def says(meaning: re.Pattern[str], *cells: str) -> bool:
    """Whether the whole of some cell has this meaning."""
    return any(map(_matcher(meaning.pattern), cells))


@cache
def _matcher(pattern: str) -> Callable[[str], bool]:
    matches = re.compile(pattern).fullmatch
    return lru_cache(maxsize=512)(lambda cell: bool(cell and matches(words(cell))))


def is_total(cell: str) -> bool:
    return says(TOTAL, cell) or says(PERHAPS_TOTAL, cell)


def is_side(cell: str) -> bool:
    return says(LONG, cell) or says(SHORT, cell)


def _ranks(text: str) -> dict[Column, int]:
    """A header's meanings. A % sign turns a value or a quantity into something else."""
    spelt = meanings_of(words(text.replace("%", " percent ")).replace(" ", ""))
    bare = meanings_of(words(text).replace(" ", ""))
    return spelt or (bare if "%" not in text or Column.WEIGHT in bare else {})


@lru_cache(maxsize=4096)
def header_cell(cell: str) -> HeaderCell:
    """Part a header into its word and its units: "Shares ('000)", "Qty in lots", "Value EUR"."""
    text = plain(cell[:100]).removeprefix("# ")

    def take(unit: str) -> str | None:
        nonlocal text
        found = re.search(rf"(?<=.)(?:\b(?:in|en|em|i) )?(?<![^\W_])(?<!&)({unit})(?![^\W_])", text)
        if found:
            text = text[: found.start()] + text[found.end() :]
        return found[1] if found else None

    in_lots = not _ranks(text) and take("lots?") is not None
    scale = next((size for size, unit in _SCALES.items() if take(unit)), 1.0)
    sign = take(f"{_SIGNS}|{_CURRENCIES}")
    if "GBp" in cell or sign == "pence" or take(r"(?<=\()p(?=\))"):
        sign = "gbx"
    word, *bracketed = re.split(r"[(\[]", text)
    remark = " ".join(bracketed)
    if "%" in remark:
        word += "%"
    return HeaderCell(
        cell,
        _ranks(word),
        scale,
        in_lots,
        sign and currency_of_sign("Rp" if sign == "rp" else sign.upper()),
        "" if _ranks(remark) else words(remark),
    )
