"""Recognise the words of headers and the names of months, in the usual languages of exports."""

import re
import unicodedata
from enum import Enum, auto
from functools import cache, lru_cache

from portfolio_cg.files import original_text
from portfolio_cg.market.currencies import COMMON_CODES


class Role(Enum):
    DATE = auto()
    TICKER = auto()
    NAME = auto()
    ADJUSTED = auto()
    CLOSE = auto()
    PRICE = auto()
    BID = auto()  # what a holder is paid, where nothing nearer to a close is given
    RETURN = auto()
    LOG_RETURN = auto()
    CHANGE = auto()  # a return, or a difference of prices
    DIVISOR = auto()  # the close over this is adjusted for splits
    MULTIPLIER = auto()  # and times this, for dividends
    FACTOR = auto()  # an adjustment whose direction differs between vendors
    PAYOUT = auto()  # a fund's distribution, which its NAV leaves out
    COUNTER = auto()
    CURRENCY = auto()
    OTHER_FIELD = auto()
    WEIGHT = auto()
    SHARES = auto()
    MEAN = auto()
    SUMMARY = auto()


# Each entry is the English words, then those of other languages. Spaces and accents are dropped.
_WORDS = {
    Role.DATE: (
        "date dates datetime time timestamp day week month year period tradedate tradingdate "
        "tradingday pricedate asofdate asof observationdate opentime effectivedate yyyymmdd dt "
        "datadate navdate exchangedate caldt dlycaldt mthcaldt unix unixtime unixtimestamp "
        "valuationdate quarter weekday dayofweek dayofyear doy weekofyear",
        "tanggal datum data fecha tarih dato päivämäärä ngày дата "
        "日期 交易日期 年月日 日付 日付け 날짜 일자",
    ),
    Role.TICKER: (
        "ticker tickers symbol symbols asset assets assetid stock security instrument code isin "
        "cusip permno ric tic secid tscode stockcode tickersymbol stocksymbol stockid securityid "
        "instrumentid fundid companyid gvkey",
        "kode kodesaham saham simbol símbolo symbole código codice aktie wertpapier wkn titre "
        "activo ativo titolo walor sembol тикер 代码 股票代码 コード 銘柄コード 종목코드",
    ),
    Role.NAME: ("name company fund holding id variable", "nama nombre nome nom nazwa 名称 銘柄"),
    Role.ADJUSTED: (
        "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice "
        "adjustedclosingprice adjcloseprice adjustedcloseprice adjnav adjprc totalreturnindex "
        "totreturnindexgrossdvds totreturnindexnetdvds totalreturnnav navtotalreturn reinvestednav",
        "penutupandisesuaikan cierreajustado fechamentoajustado clôtureajustée coursajusté "
        "bereinigterschlusskurs adjschluss chiusuraaggiustata 调整后收盘价 調整後終値 수정종가 "
        "复权净值 复权单位净值",
    ),
    Role.CLOSE: (
        "close closelast closeprice closingprice closing pxlast unadjustedclose dlyclose "
        "priceclose",
        "terakhir penutupan tutup schluss schlusskurs zuletzt cierre último fechamento clôture "
        "dernier chiusura zamknięcie ostatnio slot slotkoers laatste kapaniş şimdi senaste "
        "stängning slutkurs siste sluttkurs lukkekurs zavření clot lầncuối "
        "закрытие 收盘 收盘价 收盤 收盤價 終値 종가",
    ),
    Role.PRICE: (
        "price prices last lastprice nav value settle prc prccd navpershare netassetvalue "
        "marketprice shareprice unitprice dlyprc mthprc prccm unitnav midprice pxmid "
        "logprice lnprice logclose lnclose navperunit navunit navshare priceperunit pricepershare "
        "netassetvaluepershare netassetvalueperunit",
        "nabunit nabperunit anteilswert anteilwert "
        "harga nab kurs preis precio preço cota prix cours valeurliquidative prezzo koers cena "
        "fiyat цена 价格 单位净值 基準価額",
    ),
    Role.BID: (
        "bid bidprice pxbid bidclose closebid redemptionprice exitprice withdrawalprice sellprice",
        "geld geldkurs rücknahmepreis rücknahmekurs rachat prixderachat 買価 赎回价",
    ),
    Role.LOG_RETURN: (
        "logreturn logreturns logret logrets lnreturn lnreturns lnret returnlog retlog "
        "logarithmicreturn dailylogreturn weeklylogreturn monthlylogreturn",
        "logrendite stetigerendite 对数收益率",
    ),
    Role.DIVISOR: ("cfacpr dlycumfacpr mthcumfacpr ajexdi ajexm", ""),
    Role.MULTIPLIER: ("trfd trfm", ""),
    Role.FACTOR: (
        "adjfactor adjustmentfactor splitfactor splitcoefficient splitratio dlyfacprc",
        "复权因子",
    ),
    Role.PAYOUT: (
        "distribution distributions distributionperunit distributionpershare",
        "ausschüttung 分配金",
    ),
    Role.COUNTER: (
        "index idx no nr num number row rowid rownr rownumber obs observation seq sequence step "
        "tradeid recordid counter level0",
        "nomor lfdnr 序号",
    ),
    Role.RETURN: (
        "return returns ret changepercent pctchange totalreturn simplereturn "
        "dailyreturn weeklyreturn monthlyreturn dlyret mthret",
        "imbalhasil rendite rendement rendimiento retorno rendimento 涨跌幅",
    ),
    Role.CHANGE: ("change chg", "perubahan zmiana var variação variación veränderung изм"),
    Role.CURRENCY: (
        "currency ccy currencycode crncy curcdd curcdm",
        "matauang währung devise moneda moeda valuta",
    ),
    Role.OTHER_FIELD: (
        "open high low volume vol dividends dividend stocksplits splits capitalgains openint "
        "openinterest adjopen adjhigh adjlow adjvolume vwap turnover prevclose ask marketcap "
        "priceopen pricehigh pricelow fundsize aum unitsoutstanding unitsinissue totalnav "
        "openprice highprice lowprice sharesoutstanding netassets totalnetassets exdividends "
        "repurchaseprice saleprice offer offerprice askprice askclose closeask entryprice "
        "buyprice bidopen bidhigh bidlow askopen askhigh asklow cumnav "
        "issueprice applicationprice accumulatednav cumulativenav accumnav accnav pxopen pxhigh "
        "pxlow pxask pxvolume bidlo askhi openprc shrout retx dlyretx mthretx dlyvol mthvol",
        "pembukaan tertinggi terendah eröffnung erster hoch tief volumen apertura máximo mínimo "
        "abertura máxima mínima ouverture plushaut plusbas massimo otwarcie najwyższy najniższy "
        "wolumen açiliş yüksek düşük hacim откр макс мин объём 开盘 开盘价 最高 最低 最高价 最低价 "
        "ouv haut høy lav otevření patrimônio 純資産総額 "
        "brief briefkurs ausgabepreis ausgabekurs souscription 累计净值 申购价 "
        "成交量 始値 高値 安値 出来高 시가 고가 저가 거래량",
    ),
    Role.WEIGHT: (
        "weight weights weighting allocation portfolioweight",
        "bobot gewicht gewichtung peso poids waga ağirlik вес 权重 比率 비중",
    ),
    Role.SHARES: (
        "totalquantity totalqty totalshares netquantity netqty shares quantity qty units "
        "numberofshares noofshares sharesheld sharesowned ownedquantity quantityheld unitsheld "
        "sharecount sharequantity currentshares currentquantity closingquantity endingquantity "
        "vestedshares shrsorprnamt sharesparvalue sharespar sharesunits holdingqty holdingquantity",
        "lembar jumlahlembar jumlahsaham stück stückzahl stücknominale stücknominal stücknom stk "
        "anzahl menge nominale cantidad acciones títulos quantidade quantité qté quantità aantal "
        "antal antall määrä ilość adet количество количествошт "
        "股票余额 持仓数量 保有数量 数量 保有株数 株数 보유수량 수량",
    ),
    Role.MEAN: ("mean means expectedreturn meanreturn", ""),
    Role.SUMMARY: (
        "total totals grandtotal sum average avg median min max stdev std count",
        "jumlah ratarata summe gesamt totale totaal suma razem итого 合计 合計",
    ),
}
CRSP_PRICES = ("prc", "dlyprc", "mthprc", "altprc", "bidlo", "askhi")
"""A minus sign on these marks the middle of bid and ask, on a day without trades."""
CRSP_RETURNS = ("ret", "retx", "dlyret", "dlyretx", "mthret", "mthretx", "dlret")
CRSP_MISSING_RETURNS = (*"ABCDEPST", "-44", "-55", "-66", "-77", "-88", "-99")
PERMANENT_IDS = ("permno", "lpermno")
_MONTHS = (
    "january januari januar janvier enero janeiro gennaio styczeń stycznia ocak январь января",
    "february februari februar février febrero fevereiro febbraio luty lutego şubat февраль",
    "march maret märz mrz mars marzo março maart mrt marzec marca mart март",
    "april avril abril aprile kwiecień kwietnia nisan апрель",
    "may mei mai mayo maio maggio maj maja mayis май мая",
    "june juni juin junio junho giugno czerwiec czerwca haziran июнь",
    "july juli juillet julio julho luglio lipiec lipca temmuz июль",
    "august agustus agt ags août agosto augustus sierpień sierpnia ağustos август",
    "september septembre septiembre setembro settembre wrzesień września eylül сентябрь",
    "october oktober octobre octubre outubro ottobre październik października ekim октябрь",
    "november novembre noviembre novembro listopad listopada kasim ноябрь",
    "december desember dezember décembre diciembre dezembro dicembre grudzień grudnia aralik "
    "декабрь",
)
_ADJUSTED = r"\b(?:split\W|dividend\W)*(?:adj|a[dj]+us\w*|bereinigt\w*|aggiust\w*)\b"
_LETTERS_WITHOUT_ACCENTS = str.maketrans({"ł": "l", "\u0131": "i", "ø": "o"})


def plain(text: str) -> str:
    """Lower case, without accents, full-width forms or extra spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.casefold())
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", text).translate(_LETTERS_WITHOUT_ACCENTS)
    return " ".join(text.lower().split())


def _key(header: str) -> str:
    """A header as a key of the vocabulary: '5. Adj. Close (USD)*' becomes 'adjclose'."""
    text = plain(header[:80])
    if text.isalnum():
        return text
    return re.sub(r"(?<=.)[(\[].*[)\]]|[\W_]", "", _without_extras(text))


def _without_extras(text: str) -> str:
    # A header copied from a web page can bring its tooltip along: 'Close Close price adjusted…'.
    return re.sub(r"^\d\. |(?<=close) ?(?:adjusted )?close price adjusted.*", "", text)


@cache
def _meanings() -> dict[str, tuple[Role, bool]]:
    return {
        word: (role, bool(foreign))
        for role, languages in _WORDS.items()
        for foreign, words in enumerate(languages)
        for word in plain(words).split()
    }


@lru_cache(maxsize=1024)
def _meaning(header: str) -> tuple[Role | None, bool]:
    """A header's role, and whether its word is foreign.

    A word for a price with one for 'adjusted', in either order, is the adjusted price.
    """
    if not header.isalnum():
        rest, marks = re.subn(_ADJUSTED, "", _without_extras(plain(header[:80])).replace("_", " "))
        role, foreign = _listed_meaning(rest) if marks else (None, False)
        if role in (Role.CLOSE, Role.PRICE):
            return Role.ADJUSTED, foreign
    return _listed_meaning(header)


def _listed_meaning(header: str) -> tuple[Role | None, bool]:
    key = _key(header)
    if key not in _meanings() and len(key) > 6 and header[-3:].upper() in COMMON_CODES:
        key = key[:-3]
    return _meanings().get(key, (None, False))


def words_of(*roles: Role) -> list[str]:
    """The words with these roles, in the order listed and without accents."""
    return [word for role in roles for words in _WORDS[role] for word in plain(words).split()]


def role_of(header: str) -> Role | None:
    return _meaning(header)[0]


def is_logarithm(field: str) -> bool:
    """Whether a field's name says that it is the logarithm of a price or of a return."""
    words = re.sub(r"[\W_]", " ", plain(field[:80]))
    marked = re.search(r"\b(?:log(?:arithmic)?|ln)(?:\b|ret|pr|cl)", words)
    return role_of(field) == Role.LOG_RETURN or bool(marked and re.search("ret|pri?c|clos", words))


def is_per_unit(field: str) -> bool:
    """Whether this is a price that says it is for one share or unit."""
    return role_of(field) == Role.PRICE and re.search("unit|share", plain(field)) is not None


def is_foreign(header: str) -> bool:
    """Whether this is a known word of a language other than English."""
    return _meaning(header)[1]


def proves_code_page(header: str) -> bool:
    """Whether this is a known word with letters outside ASCII, and with the right accents."""
    if header.isascii() or role_of(header) is None:
        return False
    words = " ".join(foreign for _, foreign in _WORDS.values()).split()
    text = header.lower().replace("\u0131", "i")  # the words are listed with a dot on every i
    return any(word in text for word in words if not word.isascii())


def is_unit(cell: str) -> bool:
    text = cell.strip("()[] ")
    return not re.search(r"\w", text) or text.upper() in (*COMMON_CODES, "RP", "PERCENT")


@cache
def _month_prefixes() -> dict[str, int]:
    months: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTHS, 1):
        for name in plain(names).split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(number)
    return {prefix: numbers.pop() for prefix, numbers in months.items() if len(numbers) == 1}


def month_number(word: str) -> int | None:
    """The month that a plain word, or its first three or more letters, can only be."""
    return _month_prefixes().get(word)


def asset_name(cell: str) -> str:
    """A name as typed, without the marks that keep a spreadsheet from changing it."""
    return unicodedata.normalize("NFC", original_text(cell.strip()))
