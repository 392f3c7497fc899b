"""What the usual names of columns, sheets and keys mean."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def any_of(words: str) -> str:
    """Build a regular expression that matches any of the patterns in `words`, which blanks separate.

    An underscore in a pattern stands for an optional blank, so `set_up` matches "setup" and "set up".
    """
    return f"(?:{'|'.join(word.replace('_', ' ?') for word in words.split())})"


_JOB = any_of("""
    jobs? orders? work_order wo po parts? products? items? tasks? lots? batch sku articles? auftrag auftrags teil
    artikel produkt pedido orden ordem trabajo tarea tarefa producto produto pieza commande tache produit piece ordine
    lavoro zlecenie zadanie zakazka siparis is is_emri parca commessa opdracht (?:production|prod|shop|sales|mfg)_order
    fertigungsauftrag заказ 订单 工单""")
_MACHINE = any_of("""
    machines? mc stations? work_stations? resources? work_cent(?:er|re)s? maschinen? maquinas? macchina
    maszyna poste wc work_ctr work_places? equipment arbeitsplatz anlage stanowisko stroj pracoviste makine tezgah
    centro_de_(?:trabajo|trabalho) poste_de_(?:charge|travail) centro_di_lavoro recurso ressource станок 机器 设备""")
_STEP = any_of("""
    stages? operations? op steps? process seq sequence position stufe arbeitsgang vorgang etapa etape operacion fase
    oper opn operacao operazione operacja operace operasyon schritt avo paso activity операция 工序""")
_NUMBER = any_of("""
    ids? no nos nr n num number nummer numero index idx code ref reference key lp pos row line serial sn s_no sl_no
    sr_no unnamed_0 numer cislo kod codigo""")
_NAME = any_of("names? label title description desc text bezeichnung nombre nom nome nazwa")
_TIME = any_of("""
    (?:processing|process|proc|operation|run|cycle|machining|job|task)_(?:times?|durations?)(?:_matrix)? processing
    times? durations? p pt p_ij dauer zeit bearbeitungszeit(?:en)? tiempos? tempos? duracion duree temps minutes hours
    seconds mins czas cas sure tijd durata duracao laufzeit vorgabezeit stuckzeit minuten stunden время 时间
    (?:std|standard|run|planned|plan|machine|unit|piece|op)_(?:times?|minutes|mins?|hours|hrs|seconds)""")
_UNIT = "(?:in )?" + any_of(
    "s sec secs seconds min mins minutes minuten h hr hrs hours std stunden d days tage kg lbs?"
)
_AFTER = rf"(?: ?{any_of('dates? date_times? times? day by at on datum')})?(?: {_UNIT})?"
_DUE = any_of("""
    due deadlines? d dd d_j d_i delivery promised? need_by ship date_due termin liefertermin lieferdatum frist
    fae?llig(?:keit)? echeance delai date_limite (?:fecha|data)_(?:de_)?(?:entrega|limite) entrega prazo plazo
    vencimiento scadenza vencimento consegna data_(?:di_)?consegna date_(?:de_)?livraison date_d_echeance leverdatum
    termin_(?:realizacji|dostawy|dodani|tarihi) teslim(?:_tarihi)? endtermin required_(?:by|date) need_date
    (?:finish|complete|needed|ready)_by срок 交期""")
_HARD_DEADLINE = any_of("""
    (?:hard|firm|strict|fixed|absolute)_(?:deadlines?|due) deadline_hard must_(?:finish|end|ship|complete|be_done)
    drop_dead fixtermin harte_frist""")
_PREDECESSOR = any_of("""
    (?:starts?_|comes_|only_)?after predecessors? preds? preceded_by depends_on dependenc(?:y|ies) (?:must_)?follows?
    waits?_for vorganger predecesor(?:es|a)? predecesseurs? despues_de apres""")
_WEIGHT = any_of("weights? w w_j w_i wt importance penalty gewicht gewichtung pesos? poids waga")
_RELEASE = any_of("""
    releases? released ready arrivals? earliest_start available_from r r_j r_i freigabe freigabetermin ankunft llegada
    liberacion disponibilite fecha_(?:de_)?(?:liberacion|llegada) fruhester_start not_before""")
_TOTAL = any_of("""
    totals? totale totaux sum summe gesamt gesamtzeit suma soma somme razem average avg mean median min max
    makespan""")

_PRODUCT = any_of("""
    products? parts? items? sku articles? materials? recipe model teil artikel produkt producto produto produit""")
_NO_TIME = any_of("""
    costs? prices? eur usd gbp shares? percent\\w* ratios? probabilit\\w+ similarit\\w+ compatib\\w+ affinity overlap
    distances? km scrap waste loss(?:es)? yield energy kwh kg litres? liters? penalt\\w+ scores? area space surface
    density temperature pressure stock inventory anteil abstand ausschuss coste?os? couts?""")
_ABOUT_ORDER = r" (?:per|each|every|for each|je|pro|por|par) (?:order|lot|batch|job|run|auftrag|los|lote|pedido)\b"
_QUANTITY = any_of("""
    qty qnty qte qta qtd qtde quantity quantities quantite quantita quantidade cantidad cant \\w*menge anzahl
    stue?ck(?:zahl)? stk losgro(?:ss|ess)e pcs pieces piezas pezzi unidades ilosc liczba sztuk szt mnozstvi pocet
    adet miktar aantal antal mennyiseg demand количество кол_во 数量""")
_COUNT = any_of("amount units count (?:lot|batch|order)_size (?:no|number)_(?:of_)?(?:units|parts|items)")
_FAMILY = any_of("""
    family families \\w*familie familia famille famiglia rodzina aile
    (?:product|setup|part|item|material)_(?:group|type|class) \\w*gruppe grupo groupe gruppo grupa skupina""")
_ABOUT_MACHINES = any_of("""
    capacity capacities \\w*kapazitat capacidad capacidade capacite capacita capaciteit kapacita kapasite wydajnosc
    availability verfugbar\\w* disponib\\w+ dostepnosc utili[sz]ation auslastung efficiency oee мощность 产能""")
_ROW_ABOUT_MACHINES = any_of("""
    available(?:_\\w+)* (?:\\w+_)?available (?:hours|minutes|mins?|shifts)_(?:per_|a_)?(?:day|shift|week)
    shift_(?:length|time) shifts (?:no_of_|number_of_)?(?:operators|workers|machines)
    (?:hourly|machine)_(?:rate|cost) costs?(?:_per)?(?:_h|_hr|_hour|_min|_minute)? stundensatz""")

# The first match wins. A name is compared in lower case, without accents, brackets and signs.
_ROLES = {
    "hard_deadline": rf"(?:{_JOB} ?)?{_HARD_DEADLINE}{_AFTER}",
    "after": rf"{_PREDECESSOR}(?: {_JOB})?(?: {_NUMBER})?|(?:previous|preceding|prior) {_JOB}",
    "due": rf"(?:{_JOB} ?)?{_DUE}{_AFTER}",
    "weights": rf"(?:{_JOB} ?|tardiness ?|priority ?)?{_WEIGHT}(?: {_UNIT})?",
    "release": rf"(?:{_JOB} ?)?{_RELEASE}{_AFTER}",
    "total": rf"(?:grand |sub ?|row )?{_TOTAL}(?: (?:{_TIME}|{_UNIT}|{_JOB}|work|load|per \w+))?|.* totals?",
    "time": rf"{_TIME}(?: {_UNIT})?(?: (?:per |pro |je |por |par )?(?:pcs?|piece|unit|part|each|stuck|stk))?",
    "name": rf"(?:{_JOB} ?)?{_NAME}",
    "job": rf"{_JOB}(?: ?{_NUMBER})?|{_NUMBER}(?: (?:de |of )?{_JOB})?|j|i",
    "quantity": rf"(?:.* )?{_QUANTITY}(?: .*)?|{_COUNT}",
    "family": rf"(?:\w+ )?{_FAMILY}(?: ?(?:{_NUMBER}|{_NAME}))?|fam|type|category|group|colou?r|farbe|material",
    "priority": rf"(?:{_JOB} )?" + any_of("priority prio prioritat prioridad priorite priorytet urgency"),
    "status": rf"(?:{_JOB} ?|system )?" + any_of("status state estado statut stato"),
    "other": any_of("""
        customer client kunde cliente (?:\\w+_)?costs?
        (?:\\w+_)?price value profit revenue margin preis kosten precio prix notes? comments? remarks? date
        week year slack length width height thickness diameter volume mass (?:net|gross|unit|part)_weight size
        operators workers"""),
    "code": r"(?:\w+ ){1,2}(?:id|no|nr|number|code)",
}
_OF_OPERATIONS = {
    "machine": rf"{_MACHINE}(?: ?(?:{_NUMBER}|{_NAME}))?|m",
    "step": rf"{_STEP}(?: ?(?:{_NUMBER}|{_NAME}|order))?",
    "start": rf"{any_of('starts? begin beginn inicio debut from')}{_AFTER}",
    "end": rf"{any_of('ends? finish completion ende fin stop to')}{_AFTER}",
}
# These have a value for each machine, so a machine's name may stand before or after them.
_BY_MACHINE = {
    "setup": any_of("""
        set_ups? change_overs? (?:um)?rue?stzeit(?:en)? (?:um)?rusten preparacion preparacao reglage przezbrojeni[ae]
        attrezzaggio"""),
    "removal": any_of("removals? tear_downs? abrustzeit(?:en)?"),
    "min_lag": any_of("min(?:imum|imal)?_(?:time_)?(?:lags?|delays?|waits?) lags?_min"),
    "max_lag": any_of("max(?:imum|imal)?_(?:time_)?(?:lags?|delays?|waits?) lags?_max"),
    "exact_lag": any_of("exact_(?:time_)?(?:lags?|delays?)"),
    "lag": any_of("(?:time_)?lags?"),
    "release": "release",
}
# A station may be called by one of these words, although they also name something else.
_ALSO_STATIONS = any_of("""
    labels? title name finish end stop start code line batch part group type colou?r size price count date mass status
    sum max min average mean total position index key ref serial row value material""")
PER_JOB = "due", "weights", "release", "hard_deadline"
# Columns that say something of each job, but are no argument of an instance by themselves.
OF_JOBS = "family", "quantity", "after", "priority", "status", "shown"
# The moments by which a job is to end. A job may lack one, and a day without a time of day means its end.
LIMITS = "due", "hard_deadline"
TITLES = {
    "due": "due dates",
    "weights": "weights",
    "release": "release dates",
    "hard_deadline": "hard deadlines",
    "setup": "setups",
    "removal": "removals",
    "min_lag": "minimum lags",
    "max_lag": "maximum lags",
    "exact_lag": "exact lags",
    "lag": "lags, taken as minimum lags,",
}


def folded(text: str) -> str:
    """A name in lower case and without accents, with a blank where a capital letter began a word."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold().replace("ł", "l").replace("ı", "i")
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))


def spelling(label: str) -> str:
    """What two spellings of one label share: they may differ in case, blanks, a final dot and their Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def plain(text: str) -> str:
    """Reduce a name to lower-case words and numbers, without accents or brackets: "DueDate (h)" is "due date"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=.)(?:\(.*?\)|\[.*?\])", " ", folded(text))))


@lru_cache(4096)
def role(name: str) -> str | None:
    """What a column of that name holds, such as "job", "due" or "machine", or None for an unknown name.

    The roles are the keys of `_OF_OPERATIONS` and `_ROLES`. Here "step" is an operation's place in its job's route.
    """
    if name.strip() in ("#", "№", "Nº", "N°"):
        return "job"
    if name.strip() in ("Σ", "∑"):
        return "total"
    if re.fullmatch(r"(?:deadline|due(?: date)?) ?[(\[]hard[)\]]", folded(name)):
        return "hard_deadline"
    text = plain(name)
    kind = next((kind for kind, pattern in (_OF_OPERATIONS | _ROLES).items() if re.fullmatch(pattern, text)), None)
    return kind if kind != "code" else "machine" if re.match(rf"{_MACHINE} ", text) else "job"


def is_surely_job(name: str) -> bool:
    """Whether a name speaks of a job, as "Order no." does and "No." or "Tool no." do not."""
    return re.search(rf"\b{_JOB}(?:{_NUMBER}|{_NAME})?\b", plain(name)) is not None


def is_product(name: str) -> bool:
    """Whether a name speaks of what is made, rather than of an order for it."""
    return re.match(rf"{_PRODUCT}(?:\b|{_NUMBER})", plain(name)) is not None


def mentions_number(name: str) -> bool:
    return re.search(r"\b(?:id|ref|reference|no|nr|number|code|doc|document)\b", plain(name)) is not None


def mentions_machine(name: str) -> bool:
    return re.search(rf"\b{_MACHINE}\b", plain(name)) is not None


def speaks_of_time(name: str) -> bool:
    """Whether a name has a word for time in it, as "pressTime" and "p_cut" have."""
    return re.search(rf"\b(?!p\b){_TIME}\b|(?:time|zeit|dauer)\b|^[pt] [^\W\d]", plain(name)) is not None


def speaks_of_other(text: str) -> bool:
    """Whether a text names something that is measured, but not in time."""
    return re.search(rf"\b{_NO_TIME}\b|kosten\b|[%€$£]", folded(text).replace("_", " ")) is not None


def is_stage(name: str) -> bool:
    """Whether a name speaks of a stage or an operation, which a job passes once."""
    return re.match(r"stage|op|step|stufe|etap|arbeitsgang|vorgang", plain(name)) is not None


def yes_or_no(cell: str) -> bool | None:
    """What a cell answers. An empty one says no, and one that is no answer gives None."""
    if re.fullmatch(any_of("yes y true x 1 ja j wahr si oui sim tak ✓ ✔"), text := folded(cell)):
        return True
    return False if re.fullmatch(any_of("no n false 0 nein falsch non nao nie -?"), text) else None


def source_note(kind: str, title: str) -> str:
    """The note that says where due dates or the like came from. A plain "Deadline" is easily taken for a hard one."""
    is_soft = kind == "due" and "deadline" in plain(title)
    return f"{TITLES[kind]} from {title}" + " (they may be missed, unlike a column 'Hard deadline')" * is_soft


def may_be_station(name: str) -> bool:
    """Whether a name that has a role, such as "Label" or "Finish", could also be a machine's."""
    return re.fullmatch(_ALSO_STATIONS, plain(name)) is not None


def says_number(name: str) -> bool:
    """Whether a name ends as "Step no." or "Work centre ID" does, so that its cells are labels."""
    return name.endswith("#") or re.search(rf" {_NUMBER}$", plain(name)) is not None


def is_about_machines(label: str) -> bool:
    """Whether a row with this label describes the machines, as "Capacity (min/day)" does, and is no job."""
    return re.fullmatch(rf"(?:\D* )?{_ABOUT_MACHINES}(?: \D*)?|{_ROW_ABOUT_MACHINES}", plain(label)) is not None


def without_unit(name: str) -> str:
    """A `plain` name without a unit at its end: "Saw_min" is "saw"."""
    return re.sub(rf" (?![dhs]$){_UNIT}$", "", plain(name))


def constraint(name: str) -> tuple[str, str] | None:
    """Split a name such as "Setup M1" into its kind of constraint and its machine, here ("setup", "m 1").

    The machine is empty if the name tells none. A name of no such constraint gives None.
    """
    text = re.sub(_ABOUT_ORDER, "", plain(name))
    for kind, pattern in _BY_MACHINE.items():
        if match := re.fullmatch(rf"(?:(.*) )?{pattern}(?: ?times?)?(?: (?:on |after |for )?(.*))?", text):
            return kind, " ".join(filter(None, match.groups()))
    return None


def is_numbered(kind: str, name: str) -> bool:
    """Whether a name is a numbered one of that kind: "Job 3" or "J3" for "job", "M2" or "Stage B" for "machine"."""
    words = rf"{_JOB}|j" if kind == "job" else rf"(?:(?:{_TIME}|t) (?:on )?)?(?:{_MACHINE}|{_STEP}|m)"
    return re.fullmatch(rf"(?:{words}) (?:\d+|[a-z])", without_unit(name)) is not None


def is_heading(name: str) -> bool:
    """Whether a cell is a known name of a column, or a unit such as "min"."""
    return role(name) is not None or re.fullmatch(rf"{_UNIT}|units?|", plain(name)) is not None


def has_operation_header(row: Sequence[str]) -> bool:
    """Whether a row names the columns of a table of operations: a job, a machine, and a time or a start."""
    roles = set(map(role, row[:50]))
    return bool(roles & {"job", "name"} and roles & {"machine", "step"} and roles & {"time", "start"})
