"""What the words in a table of assets mean. To read another broker's export, add its words here."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, lru_cache

from portfolio_cg.market.vocabulary import CURRENCY_CODES, plain


class Column(Enum):
    SYMBOL = auto()
    NAME = auto()
    SHARES = auto()
    FREE_SHARES = auto()  # those that can be sold today, without the TIED_SHARES
    TIED_SHARES = auto()
    SHORT_SHARES = auto()
    LOTS = auto()
    AMOUNT = auto()  # shares at one broker, money at another
    WEIGHT = auto()
    VALUE = auto()
    LOCAL_VALUE = auto()
    PRICE = auto()
    LOT_SIZE = auto()
    MULTIPLIER = auto()
    UNIT = auto()
    CURRENCY = auto()
    EXCHANGE_RATE = auto()
    SIDE = auto()
    TYPE = auto()  # of anything: the position, the account, the security or the trade
    ASSET_CLASS = auto()
    ACCOUNT = auto()
    DATE = auto()
    PURCHASE_DATE = auto()
    SALE_DATE = auto()
    ACTION = auto()
    TRADE = auto()  # only a list of trades has such a column
    TAX_TERM = auto()  # its Long and Short are no sides
    OTHER = auto()


# Spaces, marks and accents are dropped. Of two columns with one meaning, the earlier word wins.
_HEADERS = {
    Column.SYMBOL: (
        "ticker symbol holdingticker tickersymbol stocksymbol tradingsymbol stockticker tickers "
        "symbols symbolisin symboolisin simboloisin symbolcusip symbool simbol símbolo symbole "
        "kortnamn sembol тикер kodesaham kodeefek kode stockcode securitycode scripcode code epic "
        "tidm ric tic tscode código codice 证券代码 股票代码 代码 銘柄コード コード 종목코드 "
        "asset assets financialinstrument instrument stock scrip slice saham emiten efek security "
        "aktie wertpapier titre activo ativo titolo walor isin isincode codeisin wkn cusip sedol "
        "identifier securityidentifier assetid securityid secid stockid instrumentid fundid "
        "companyid permno gvkey"
    ),
    Column.NAME: (
        "name securityname stockname scripname companyname company investmentname investment "
        "holdingname holding holdings description securitydescription product produkt producto "
        "produit prodotto fundname fund schemename id nama namasaham bezeichnung wertpapiername "
        "libellé naam namn navn nombre nome nom nazwa 证券名称 名称 銘柄名 銘柄 종목명"
    ),
    Column.SHARES: (
        "totalquantity totalqty totalshares netquantity netqty shares quantity qty units "
        "numberofshares noofshares sharesheld sharesowned ownedquantity quantityheld unitsheld "
        "sharecount sharequantity sharesparvalue sharespar holdingqty holdingquantity lembar "
        "jumlahlembar jumlahsaham stück stückzahl stücknominale stücknominal stücknom stk anzahl "
        "bestand cantidad acciones títulos quantidade quantité qté quantità aantal antal volym "
        "antall määrä ilość adet количество 股票余额 持仓数量 保有数量 数量 保有株数 "
        "株数 보유수량 수량 position pos positionsize"
    ),
    Column.FREE_SHARES: (
        "quantityavailable availablequantity availableqty qtyavailable freequantity freeqty "
        "longquantity longqty"
    ),
    Column.TIED_SHARES: (
        "quantitypledged pledgedquantity pledgedqty quantitydiscrepant t1quantity t1qty "
        "blockedquantity blockedqty lockedquantity lockedqty"
    ),
    Column.SHORT_SHARES: "shortquantity shortqty",
    Column.LOTS: "lots lot jumlahlot totallot balancelot ballot lotbalance",
    Column.AMOUNT: "amount holding holdings balance volume nominal jumlah saldo",
    Column.WEIGHT: (
        "weight weights weighting allocation portfolioweight indexweight percentofaccount "
        "percentofacct percentofportfolio percentofnetassets percentofnav percentoffund "
        "percentoffunds percentofassets percentoftotal holdingpercent portfoliopercent bobot "
        "gewicht gewichtung peso poids waga ağirlik вес 权重 比率 비중"
    ),
    Column.VALUE: (
        "marketvalue mktval mktvalue currentvalue curval presentvalue positionvalue closingvalue "
        "totalvalue value valuation nilaipasar nilai kurswert marktwert wert waarde valorisation "
        "valeur valor valore controvalore marknadsvärde värde markedsverdi wartość 市值 評価額 "
        "時価評価額 평가금액"
    ),
    Column.LOCAL_VALUE: "localvalue lokalewaarde valorlocal",
    Column.PRICE: (
        "lastprice currentprice marketprice markprice closeprice closingprice shareprice price "
        "last ltp cmp mark close closing previousclosingprice unitprice nav hargapasar "
        "hargaterakhir harga aktuellerkurs bewertungskurs schlusskurs kurs slotkoers koers cours "
        "precio preço prezzo cena senastekurs 市价 現在値 현재가"
    ),
    Column.LOT_SIZE: "lotsize boardlot marketlot sharesperlot",
    Column.MULTIPLIER: "mult multiplier contractsize",
    Column.UNIT: "unit satuan einheit",
    Column.CURRENCY: (
        "currency ccy currencycode currencyprimary localcurrency matauang währung devise moneda "
        "moeda valuta"
    ),
    Column.EXCHANGE_RATE: "fxrate fxratetobase exchangerate devisenkurs wechselkurs",
    Column.SIDE: "side longshort ls direction positionside richtung sens posisi",
    Column.TYPE: "type positiontype position status typ tipe jenis tipo art",
    Column.ASSET_CLASS: (
        "assetclass assettype assetcategory securitytype instrumenttype anlageklasse"
    ),
    Column.ACCOUNT: (
        "accountnumber accountno accountid clientaccountid account accountname portfolio broker "
        "depot konto kontonummer rekening compte cuenta"
    ),
    Column.DATE: "date asof asofdate reportdate datetime time tanggal datum fecha data",
    Column.PURCHASE_DATE: (
        "tradedate purchasedate dateacquired acquired bought buydate opendate kaufdatum"
    ),
    Column.SALE_DATE: "datesold solddate selldate saledate dateclosed closedate exitdate",
    Column.ACTION: "action activity transaction transactiontype transcode buysell bs aksi",
    Column.TRADE: (
        "proceeds settlementdate settledate orderid tradeid transactionid ordertype tradetype "
        "tradeprice tprice executionprice transactiondate activitydate rundate paydate "
        "buchungstag ausführungskurs"
    ),
    Column.TAX_TERM: "term holdingperiod taxterm gainterm",
    Column.OTHER: (
        "sector industry country exchange costbasis quantitylongterm rating ratings analystrating "
        "recommendation consensus"
    ),
}

_SCALES = {
    1e2: r"hundreds|100s|x ?100",
    1e3: r"['\u2019]?000['\u2019]?s?|(?:x ?)?1[,.]?000s?|thousands?|k|ribuan|ribu|tsd|tausend",
    1e5: r"lakhs?",
    1e6: r"millions?|mn|mm|mio|m|juta",
}
_CURRENCIES = CURRENCY_CODES.lower().replace(" ", "|")
_SIGNS = {"€": "EUR", "£": "GBP", "rp": "IDR"}

# These are matched against the whole of a cell's `words`.
_TOTAL = (
    "totals?|subtotal|sub total|sum|jumlah|summe|gesamt|gesamtwert|depotgesamtwert|totale|totaal"
    "|totalt|suma|razem|итого|合计|合計|합계"
)
_CASH = (
    "cash|money market|sweep|core position|kas|tunai|saldo kas|saldo rdn|dana tunai|bargeld"
    "|barbestand|guthaben|liquiditat|verrechnungskonto|liquidites|especes|efectivo|liquidita"
    "|contanten|likvider|现金|現金|예수금"
)
_AROUND_CASH = (
    f"{_CASH}|{_CURRENCIES}|and|or|in|held|total|net|free|available|settled|uninvested|balances?"
    "|investments?|equivalents?|funds?|ftx|account|other|derivatives|futures|us|dollars?"
)
TOTAL = re.compile(rf"(?:(?:grand|account|portfolio|positions) )?(?:{_TOTAL})(?: value)?")
TICKER_OR_TOTAL = re.compile("sum")
PERHAPS_TOTAL = re.compile(rf"(?:{_TOTAL}) .*|.* (?:{_TOTAL})")
CASH = re.compile(rf"(?:(?:{_AROUND_CASH}) )*(?:{_CASH})(?: (?:{_AROUND_CASH}))*")
MONEY = re.compile(r"usd|eur|gbp|jpy|chf|cad|aud|idr|inr|us dollars?|euro|.* money market.*")
UNSETTLED = re.compile(r"(?:pending|unsettled|accrued)(?: \w+){0,2}")
LONG = re.compile(r"l|long|longs|long positions?")
SHORT = re.compile(r"s|short|shorts|short (?:open )?positions?|short sales?|sold short|leerverkauf")
TRADED = re.compile(
    r"(?:(?:you|market|limit) )?(?:buy|sell|bought|sold|bot|sld|bto|stc|purchase|sale|beli|jual"
    r"|kauf|verkauf|achat|vente|compra|venta|koop|verkoop|kop|salj)(?: .*)?"
)
CLOSED = re.compile("closed|sold|cancell?ed|expired|unvested")
YES = re.compile("true|yes|y|x")
OF_SHORTS = re.compile(r"(?:is )?short(?: sale| position)?")
OF_QUANTITIES = re.compile(r".*\b(?:qty|quantity|shares|units|lots)\d*\b.*|short")
CAPTION = re.compile(r"equit(?:y|ies)|stocks|shares|bonds|etfs|funds|options|aktien|fonds|saham")
DERIVATIVE = re.compile(r".*\b(?:options?|opt|futures?|fut|warrants?|cfds?|call|put)\b.*")
OF_POSITIONS = re.compile(r".*\b(?:open positions|positions|holdings)\b.*")
OF_TRADES = re.compile(
    r"(?:\w+ )?(?:trades|transactions?|orders|transfers|dividends|watchlist)(?: history)?"
)
NOT_AN_ACCOUNT = re.compile(
    r".*\b(?:target|proposed|model|planned|previous|prior|before|after|combined|consolidated)\b.*"
)
MENTIONS_CASH = re.compile(rf".*\b(?:{_CASH})\b.*")
SCALED_TITLE = re.compile(r".*\bin (?:thousands|millions|lots)\b.*")


@dataclass(frozen=True)
class Heading:
    """A header cell. `ranks` holds its possible meanings, each with its place among synonyms."""

    text: str
    ranks: dict[Column, int]
    scale: float
    in_lots: bool
    currency: str | None
    remark: str  # what stands in brackets and is not understood


@lru_cache(maxsize=4096)
def words(cell: str) -> str:
    """'Cash & Cash Investments' becomes 'cash cash investments'."""
    return " ".join(re.findall(r"[^\W_]+", plain(cell[:100])))


def says(meaning: re.Pattern[str], *cells: str) -> bool:
    return any(meaning.fullmatch(words(cell)) for cell in cells if cell)


@cache
def _meanings() -> dict[str, dict[Column, int]]:
    meanings: dict[str, dict[Column, int]] = {}
    for column, synonyms in _HEADERS.items():
        for rank, word in enumerate(plain(synonyms).split()):
            meanings.setdefault(word, {})[column] = rank
    return meanings


def _ranks(text: str) -> dict[Column, int]:
    """A % sign is part of '% of account', and turns a value or a quantity into something else."""
    spelt = _meanings().get(words(text.replace("%", " percent ")).replace(" ", ""))
    bare = _meanings().get(words(text).replace(" ", ""), {})
    return spelt or (bare if "%" not in text or Column.WEIGHT in bare else {})


@lru_cache(maxsize=4096)
def heading(cell: str) -> Heading:
    """Part a header into its word and its units: "Shares ('000)", "Qty in lots", "Value EUR"."""
    text = plain(cell[:100]).removeprefix("# ")

    def take(unit: str) -> str | None:
        nonlocal text
        found = re.search(rf"(?<=.)(?:\bin )?(?<![^\W_])(?<!&)({unit})(?![^\W_])", text)
        if found:
            text = text[: found.start()] + text[found.end() :]
        return found[1] if found else None

    in_lots = not _ranks(text) and take("lots?") is not None
    scale = next((size for size, unit in _SCALES.items() if take(unit)), 1.0)
    currency = take(f"{_CURRENCIES}|{'|'.join(_SIGNS)}")
    word, *bracketed = re.split(r"[(\[]", text)
    remark = " ".join(bracketed)
    if "%" in remark:
        word += "%"
    return Heading(
        cell,
        _ranks(word),
        scale,
        in_lots,
        currency and _SIGNS.get(currency, currency.upper()),
        "" if _ranks(remark) else words(remark),
    )


def currency_code(cell: str) -> str | None:
    return cell.upper() if len(cell) == 3 and cell.upper() in CURRENCY_CODES.split() else None
