"""The catalogue of errors, a row each. The host's names and the manual's table follow from these rows.

RFI's numbers are not available to the project, so these are its own. Names that a specification gives are
spelt as it spells them.
"""

#: By error: its name, its sub-name, and whether it is vital. A board's build leaves the names empty.
CATALOGUE: "dict[int, tuple[str, str | None, bool]]" = {}
MEANINGS: "dict[int, str]" = {}


def _error(code: int, subcode: int, name: str, sub: str | None, *, vital: bool, meaning: str) -> int:
    """An error is one integer: its number (C_E) times 100, plus its sub-code (CSE). A vital one brakes."""
    error = code * 100 + subcode
    if error in CATALOGUE or not (0 < code < 656 and 0 <= subcode < 100 and error < 0x10000):
        raise ValueError("error %d.%d is declared twice, or is not from 1.0 to 655.35" % (code, subcode))
    CATALOGUE[error] = (name, sub, vital)
    if __debug__:  # a board has no use for it
        MEANINGS[error] = meaning
    return error


def is_vital(error: int) -> bool:
    return CATALOGUE[error][2]


# fmt: off
SELF_TEST_FAILED = _error(1, 1, "Errore_autotest", "Autotest fallito", vital=True,
    meaning="A decoder or the braking arithmetic fails its known case at power-on")
TABLE_DAMAGED = _error(1, 2, "Errore_autotest", "Tabella corrotta", vital=True,
    meaning="A decoder's table has changed in RAM")
BAD_SETTING = _error(2, 1, "Errore_configurazione", "Parametro non valido", vital=True,
    meaning="See the `setting` event")
EXCEPTION = _error(3, 1, "Errore_ciclo", "Eccezione", vital=True,
    meaning="A stage raised an exception")
LATE_CYCLE = _error(3, 2, "Errore_ciclo", "Scadenza mancata", vital=True,
    meaning="A cycle ended after the next was due")
WATCHDOG_RESET = _error(3, 3, "Errore_ciclo", "Reset da watchdog", vital=True,
    meaning="The last reset was the watchdog's")
SPEED_JUMP = _error(10, 1, "Errore_odometria", "Salto di velocita", vital=True,
    meaning="A change of speed that no train can make")
ROLL_BACK = _error(10, 2, "Errore_odometria", "Retrocessione", vital=True,
    meaning="The train rolls back")
WHEEL_STILL = _error(10, 3, "Errore_odometria", "Ruota ferma", vital=True,
    meaning="A point comes to a train that the encoder says is at rest")
STARTED_MOVING = _error(10, 4, "Errore_odometria", "Avvio in marcia", vital=True,
    meaning="The unit starts on a moving train, with `train_data_confirmed` set")
SAMPLES_LOST = _error(20, 1, "Errore_captatori", "Campioni persi", vital=True,
    meaning="The count of samples strays from the clock")
CAPTOR_IMBALANCE = _error(20, 2, "Errore_captatori", "Squilibrio", vital=False,
    meaning="The captors' currents differ by more than 3 to 2 (V4.010)")
CAPTOR_SATURATED = _error(20, 3, "Errore_captatori", "Saturazione", vital=False,
    meaning="The ADC clips")
CAPTOR_FAILED = _error(20, 4, "Errore_captatori", "Captatore guasto", vital=True,
    meaning="RSC is inserted, and the captors differ by more than 4 to 1. `rsc_off` lets the train go on")
RSC_UNKNOWN_PAIR = _error(21, 1, "Errore_codice_RSC", "Coppia non prevista", vital=False,
    meaning="A pair of rates that Table 4-11 lacks")
RSC_BAD_ADDED_CARRIER = _error(21, 2, "Errore_codice_RSC", "Seconda portante non valida", vital=False,
    meaning="A valid base code with an invalid 178 Hz carrier")
RSC_ADDED_CARRIER_ALONE = _error(21, 3, "Errore_codice_RSC", "Seconda portante isolata", vital=False,
    meaning="178 Hz alone, at any rate but 420")
RSC_TWO_BASE_CARRIERS = _error(21, 4, "Errore_codice_RSC", "Due portanti base", vital=False,
    meaning="Valid codes on 50 and 83.3 Hz at once")
DEMODULATOR_SILENT = _error(30, 1, "Errore_demodulatore", "Segno di vita assente", vital=True,
    meaning="No life sign for three cycles")
DEMODULATOR_DATA_LOST = _error(30, 2, "Errore_demodulatore", "Dati persi", vital=False,
    meaning="Bytes were lost or damaged on the link")
DEMODULATOR_OVERLOAD = _error(30, 3, "Errore_demodulatore", "Sovraccarico", vital=True,
    meaning="More than a cycle can judge, or a loss long enough to hide a point")
SCMT_MALFORMED = _error(31, 1, "Errore_Telegramma_SCMT", "Pacchetto non valido", vital=False,
    meaning="A sound telegram with bad packets, or an SCMT packet that fails its check")
SCMT_INVERTED = _error(31, 2, "Errore_Telegramma_SCMT", "Bit di inversione", vital=False,
    meaning="A Eurobalise was received inverted; it is still used")
SCMT_UNKNOWN_FORMAT = _error(31, 3, "Errore_Telegramma_SCMT", "Formato sconosciuto", vital=False,
    meaning="A Eurobalise's control bits are not SUBSET-036's")
SCMT_PASSED_OVER = _error(31, 4, "Errore_Telegramma_SCMT", "Bit non esaminati", vital=False,
    meaning="Bits that might have held a telegram were passed over, because the cycle's tries were spent")
CRC_WRONG = _error(37, 1, "Errore_Telegramma_SSC", "CRC non corretto", vital=True,
    meaning="No telegram of a point has a right CRC (GPI-SyRS-0031)")
MULTIPLE_PICKUP = _error(37, 2, "Errore_Telegramma_SSC", "Captazione multipla", vital=True,
    meaning="One contact holds two points' telegrams (GPI-SyRS-00xx6)")
OUT_OF_RANGE = _error(37, 3, "Errore_Telegramma_SSC", "Variabili_Out_Of_Range", vital=True,
    meaning="A field is out of its range (GPI-SyRS-0033)")
DIRECTION_OPPOSED = _error(37, 4, "Errore_Telegramma_SSC", "Direzione discorde", vital=False,
    meaning="A point is for the other direction (GPI-SyRS-00xx8)")
CONTACT_TOO_SHORT = _error(38, 0, "Errore_L_Contatto_Low", None, vital=True,
    meaning="A point's contact is too short (GPI-SyRS-00xx8)")
CONTACT_WARNING = _error(39, 1, "Errore_Captazione_Warning", "Lunghezza contatto warning", vital=False,
    meaning="A point's contact is short (GPI-SyRS-0052)")
FILL_WARNING = _error(39, 2, "Errore_Captazione_Warning", "Percentuale Riempimento Warning", vital=False,
    meaning="A point's contact holds few valid telegrams (GPI-SyRS-00xx10)")
BATTERY_FLAT = _error(40, 0, "Errore_batteria_SSC", None, vital=False,
    meaning="A PVPL or a TAG reports a flat battery (GPI-SyRS-0049)")
DIRECTION_NOT_SET = _error(41, 0, "Errore_direzione_SSC", None, vital=True,
    meaning="No direction was found (GPI-SyRS-0028). Not vital in `PredSSC_Non_Attivo` (0040)")
POINT_MISSED = _error(42, 0, "Errore_appuntamento_SSC", None, vital=True,
    meaning="No point by D_APP + TOLL + 5 m")
TRAIN_TRIP = _error(50, 0, "Train_Trip", None, vital=True,
    meaning="A Rosso was passed without Supero Rosso")
GATEWAY_FAILED = _error(60, 1, "Errore_MVB", "Gateway in avaria", vital=False,
    meaning="The MVB gateway gives bad replies, or none")
RADIO_DOWN = _error(60, 2, "Errore_MVB", "Radio in avaria", vital=False,
    meaning="The radio gives no life sign, or says that it has failed (DR.0035)")
# fmt: on
