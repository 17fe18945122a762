"""Map the headers of a table of assets to their meanings. Another broker's words go here."""

from enum import Enum, auto
from functools import cache

from portfolio_cg.market.vocabulary import Role, plain, words_of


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
    CONTRACT_TERM = auto()  # only an option or a future fills such a column
    ACCOUNT = auto()
    DATE = auto()
    PURCHASE_DATE = auto()
    SALE_DATE = auto()
    ACTION = auto()
    TRADE = auto()  # only a list of trades has such a column
    TAX_TERM = auto()  # its Long and Short are no sides
    OTHER = auto()


LABELS = (Column.SYMBOL, Column.NAME)
COUNTS = (Column.SHARES, Column.FREE_SHARES, Column.LOTS)
VALUES = (Column.VALUE, Column.LOCAL_VALUE)

# Spaces, marks and accents are dropped. Of two columns with one meaning, the earlier word wins.
# A * stands for the words that price files have too, apart from those that are placed here.
_HEADERS = {
    Column.SYMBOL: (
        "* holdingticker emittententicker tradingsymbol stockticker symbolisin tickerisin "
        "symboolisin simboloisin symbolcusip symbool códigodenegociação kortnamn hisse kodeefek "
        "securitycode scripcode 证券代码 銘柄コードティッカー code epic tidm "
        "asset assets financialinstrument instrument stock scrip slice saham emiten efek security "
        "aktie wertpapier titre activo ativo titolo walor isin isincode codeisin wkn cusip sedol "
        "identifier securityidentifier assetid securityid secid stockid instrumentid fundid "
        "companyid permno gvkey"
    ),
    Column.NAME: (
        "name securityname stockname scripname companyname company investmentname investment "
        "holdingname holding holdings description securitydescription product produkt producto "
        "produit prodotto fundname schemename * namasaham bezeichnung wertpapiername libellé naam "
        "namn navn nimi 证券名称 銘柄名 ファンド名 종목명"
    ),
    Column.SHARES: "* bestand volym position pos positionsize",
    Column.FREE_SHARES: (
        "quantityavailable availablequantity availableqty qtyavailable freequantity freeqty "
        "availableunits availunits longquantity longqty"
    ),
    Column.TIED_SHARES: (
        "quantitypledged pledgedquantity pledgedqty quantitydiscrepant t1quantity t1qty "
        "blockedquantity blockedqty lockedquantity lockedqty"
    ),
    Column.SHORT_SHARES: "shortquantity shortqty",
    Column.LOTS: "lots lot jumlahlot totallot balancelot ballot lotbalance",
    Column.AMOUNT: "amount holding holdings balance volume nominal jumlah saldo",
    Column.WEIGHT: (
        "* indexweight percentofaccount percentofacct percentofportfolio percentofnetassets "
        "percentofnav percentoffund percentoffunds percentofassets percentoftotal holdingpercent "
        "portfoliopercent"
    ),
    Column.VALUE: (
        "marketvalue mktval mktvalue currentvalue curval presentvalue positionvalue closingvalue "
        "totalvalue value valuation nilaipasar nilai kurswert marktwert wert waarde valorisation "
        "valeur valor valore controvalore marknadsvärde värde markedsverdi wartość 市值 評価額 "
        "時価評価額 평가금액 valoredimercato valoratualizado valordemercado стоимость tutar "
        "arvo verdi værdi endingvalue bestandswert montant"
    ),
    Column.LOCAL_VALUE: "localvalue lokalewaarde valorlocal",
    Column.PRICE: (
        "lastprice currentprice marketprice markprice closeprice closingprice shareprice price "
        "last ltp cmp mark close closing previousclosingprice unitprice nav hargapasar "
        "hargaterakhir harga aktuellerkurs bewertungskurs schlusskurs kurs slotkoers koers cours "
        "clôture preciode viimeisin sistekurs seneste "
        "precio preço prezzo cena senastekurs 市价 現在値 현재가 aktkurs preçodefechamento "
        "sonfiyat цена"
    ),
    Column.LOT_SIZE: "lotsize boardlot marketlot sharesperlot",
    Column.MULTIPLIER: "mult multipl multiplier contractsize",
    Column.UNIT: "unit satuan einheit",
    Column.CURRENCY: "* currencyprimary localcurrency valuutta",
    Column.EXCHANGE_RATE: "fxrate fxratetobase exchangerate devisenkurs wechselkurs",
    Column.SIDE: (
        "side longshort ls direction positionside sign richtung sens posisi cv 方向 多空 売買 "
        "建区分"
    ),
    Column.TYPE: (
        "type positiontype position posición posição posizione status typ tipe jenis tipo art"
    ),
    Column.ASSET_CLASS: (
        "assetclass assettype assetcategory securitytype instrumenttype anlageklasse "
        "vermögenswertkategorie"
    ),
    Column.CONTRACT_TERM: (
        "putcall callput right optiontype strike strikeprice expiry expirydate expiration "
        "expirationdate expdate"
    ),
    Column.ACCOUNT: (
        "accountnumber accountno accountid clientaccountid account accountname portfolio broker "
        "depot konto kontonummer rekening compte cuenta 口座"
    ),
    Column.DATE: "* reportdate",
    Column.PURCHASE_DATE: (
        "tradedate purchasedate dateacquired acquired bought buydate opendate kaufdatum 買付日"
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
        "recommendation consensus 損益 含み損益"
    ),
}
_SHARED = {
    Column.SYMBOL: Role.TICKER,
    Column.NAME: Role.NAME,
    Column.SHARES: Role.SHARES,
    Column.WEIGHT: Role.WEIGHT,
    Column.CURRENCY: Role.CURRENCY,
    Column.DATE: Role.DATE,
}


def meanings_of(word: str) -> dict[Column, int]:
    """The possible meanings of a plain header, each with its rank among that meaning's words."""
    return _meanings().get(word, {})


@cache
def _meanings() -> dict[str, dict[Column, int]]:
    placed = set(plain(" ".join(_HEADERS.values())).split())
    meanings: dict[str, dict[Column, int]] = {}
    for column, own in _HEADERS.items():
        shared = words_of(_SHARED[column]) if column in _SHARED else []
        listed = plain(own).replace("*", " ".join(x for x in shared if x not in placed))
        for rank, word in enumerate(listed.split()):
            meanings.setdefault(word, {})[column] = rank
    return meanings
