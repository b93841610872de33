"""What people call columns and sheets, in English and Portuguese."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from matheur.files import limits

_LONGEST_TITLE = 100
_FILLERS = {"de", "do", "da", "of", "the"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds", "seg", "segundos"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minutes", "minutos"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours", "horas"), 60.0),
}
_UNITS = {
    *_MINUTES_IN,
    "kg",
    "t",
    "lb",
    "m3",
    "l",
    "cx",
    "un",
    "crates",
    "caixas",
    "deg",
    "brl",
    "usd",
    "eur",
}


def words(text: object) -> list[str]:
    """The words of a name, without letter case, accents and punctuation."""
    plain = unicodedata.normalize("NFKD", str(text)[:_LONGEST_TITLE].casefold())
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    return [word for word in re.findall(r"[^\W_]+", plain) if word not in _FILLERS]


def squeezed(text: object) -> str:
    return "".join(words(text))


class Title(NamedTuple):
    """A column's meaning. Of two titles for one key, the one of lower `rank` is the likelier."""

    key: str
    rank: int
    unit: str

    @property
    def minutes(self) -> float | None:
        """The minutes in its unit, if it states a unit of time."""
        return _MINUTES_IN.get(self.unit)


class Vocabulary:
    """The columns of one kind of table, each with its synonyms."""

    def __init__(self, **synonyms: str) -> None:
        self.keys = list(synonyms)
        self._names = {
            squeezed(name): (key, rank)
            for key, names in synonyms.items()
            for rank, name in enumerate([key, *filter(None, names.split(","))])
        }

    def title(self, cell: object) -> Title | None:
        """What a header cell means. It may end in a unit, and a service time in a crew size."""
        if not isinstance(cell, str) or len(cell) > _LONGEST_TITLE:
            return None
        whole, bare = words(cell), words(_BRACKETS.sub(" ", cell))
        readings = [(whole, "")]
        if whole and whole[-1] in _UNITS:
            readings.append((whole[:-1], whole[-1]))
        readings.append((bare, squeezed(" ".join(_BRACKETS.findall(cell)))))
        for parts, unit in readings:
            name = "".join(parts)
            if name in self._names:
                return Title(*self._names[name], unit)
            crew = re.fullmatch(r"(.+?)(?:crew|equipe)?([0-9]{1,3})(?:people|person|pessoas?)?", name)
            if crew and self._names.get(crew[1], ("",))[0] == "service" and 1 <= int(crew[2]) <= limits.CREW:
                return Title(f"service_{int(crew[2])}", 0, unit)
        return None

    def key(self, cell: object) -> str | None:
        title = self.title(cell)
        return title.key if title else None

    def score(self, cells: Iterable[object]) -> int:
        """How many columns a row would name, if it were the header."""
        return len({self.key(cell) for cell, _ in zip(cells, range(limits.COLUMNS), strict=False)} - {None})


_EARLIEST = (
    "earliest time, earliest start, ready time, ready, open, opens, opening, opening time, start, start time,"
    "from, window start, time window start, tw start, tw early, inicio, inicio janela, janela inicio,"
    "abertura, abre, hora inicio, hora inicial, horario inicio, horario inicial, horario abertura"
)
_LATEST = (
    "latest time, latest start, due date, due time, due, deadline, close, closes, closing, closing time, end,"
    "end time, to, until, window end, time window end, tw end, tw late, fim, fim janela, janela fim,"
    "fechamento, fecha, ate, termino, hora fim, hora final, horario fim, horario final, horario fechamento"
)

PLACES = Vocabulary(
    id="customer id, stop id, place id, node id, id cliente, code, customer code, codigo, codigo cliente,"
    "cod, cust no, customer no, customer number, name, customer name, nome, nome cliente, customer, client,"
    "cliente, stop, place, node, location, local, ponto, parada",
    type="kind, role, node type, stop type, place type, tipo, tipo ponto, tipo local",
    x="x coord, coord x, x coordinate, coordenada x, easting",
    y="y coord, coord y, y coordinate, coordenada y, northing",
    lat="latitude",
    lon="longitude, lng, long",
    demand="demands, quantity, qty, load, weight, volume, crates, cases, boxes, pallets, units, demanda,"
    "quantidade, qtd, qtde, carga, peso, caixas",
    demand_deviation="deviation, desvio, desvio demanda, variacao demanda",
    earliest=_EARLIEST,
    latest=_LATEST,
    window="time window, delivery window, opening hours, janela, janela tempo, janela entrega, horario",
    service="service time, service duration, duration, unloading time, stop time, servico, tempo servico,"
    "atendimento, tempo atendimento, tempo descarga, descarga, duracao",
    carrier_cost="carrier, carrier price, outsourcing cost, outsource cost, external cost, prize, frete,"
    "custo frete, transportadora, custo transportadora, custo terceirizacao, custo terceiro",
)

FLEET = Vocabulary(
    id="vehicle id, name, nome, vehicle type, tipo veiculo, vehicle, veiculo, truck, caminhao, type, tipo,"
    "model, modelo",
    count="number, vehicles, number vehicles, num vehicles, available, quantity, qty, quantidade, qtd, qtde,"
    "numero veiculos, veiculos, disponiveis",
    capacity="cap, max load, payload, capacidade, carga maxima",
    fixed_cost="fixed, daily cost, custo fixo, diaria",
    distance_cost="cost per km, cost km, cost per mile, cost per distance, variable cost, custo km,"
    "custo por km, custo variavel, custo distancia",
    max_crew="crew, crew size, maximum crew, max crew size, equipe, equipe maxima, max equipe, tripulacao,"
    "tripulacao maxima, entregadores",
    depot="depot id, base, warehouse, deposito, garagem, cd",
    earliest=_EARLIEST + ", shift start, inicio turno, inicio jornada",
    latest=_LATEST + ", shift end, fim turno, fim jornada",
    window="shift, turno, horario",
    deliveryman_cost="cost per deliveryman, cost per person, wage, custo entregador, custo por entregador",
    max_deliverymen="total deliverymen, total entregadores",
    demand_budget="",
)

DEPOT_WORDS = {"depot", "depots", "warehouse", "deposito", "armazem", "garagem", "cd", "centrodistribuicao"}
TOTAL_WORDS = {"total", "totals", "totais", "totalgeral", "grandtotal", "sum", "soma"}
SHEETS = {
    **dict.fromkeys(("places", "stops", "customers", "clientes", "paradas", "locais", "entregas"), "places"),
    **dict.fromkeys(("fleet", "vehicles", "vehicletypes", "frota", "veiculos"), "fleet"),
    **dict.fromkeys(("distances", "distancias"), "distances"),
    **dict.fromkeys(("durations", "duracoes", "tempos"), "durations"),
}
