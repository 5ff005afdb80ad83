"""The words by which a header says what its columns hold."""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SIZE = _set(
    "loss losses claims amount amounts size sizes severity paid payment payout incurred cost "
    "costs damage indemnity schaden schadenhöhe betrag montant sinistre coût importe importo "
    "beløb belopp skade bedrag schade"
)
RIVAL_SIZE = _set("claim reserve reserves reserved outstanding gross net total value ultimate")
"""Not enough to pick a column, but enough to put the choice of another in doubt."""
LABEL = _set("id no nr num number index ref reference code zip postcode row unnamed count")
YEAR = _set("year yr jahr année annee año anno år jaar ay uwy")
DATE = _set("date datum dato fecha datetime timestamp occurred")
TIME = _set("time t ts day days epoch zeit")
ARRIVAL = DATE | TIME | _set("arrival arrivals arrived arrive start received created submitted")
GAP = _set("interarrival interarrivals inter gap gaps iat")
RESPONSE = _set("latency response sojourn")
SERVICE = RESPONSE | _set("service services duration processing elapsed runtime work dauer durée")
NOT_SERVICE = _set(
    "end finish finished departure completed wait waiting tokens bytes size status port priority"
)
ANY = _set("claim") | SIZE | YEAR | ARRIVAL | GAP | SERVICE

TOTAL = (
    r"(?i)(?:^|[^a-z])(?:(?:sub-?)?total[est]?|sum|summe|summa|gesamt(?:summe)?|insgesamt|totaal|"
    r"i alt|somme|suma|average|mean|median|count|minimum|maximum|"
    r"итого|合计|合計)(?:$|[^a-z])"
)
"""Found in the label of a row that sums up others, but also in "total loss"."""
EXTREME = r"(?i)^(?:min|max)\W*$"
"""The label of a summary where a date belongs. Elsewhere it may be a name."""
CERTAIN_TOTAL = r"(?i)^(?:sub-?total|grand total)"
