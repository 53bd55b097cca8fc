"""The catalogue of errors.

An error is one integer: its number (C_E) times 100, plus its sub-code (CSE). RFI's numbers are not
public, so these are the project's own. Names that a specification gives are spelt as it spells them.
"""

from micropython import const

SELF_TEST_FAILED = const(101)
TABLE_DAMAGED = const(102)
BAD_SETTING = const(201)
EXCEPTION = const(301)
LATE_CYCLE = const(302)
WATCHDOG_RESET = const(303)
SPEED_JUMP = const(1001)
ROLL_BACK = const(1002)
WHEEL_STILL = const(1003)
SAMPLES_LOST = const(2001)
CAPTOR_IMBALANCE = const(2002)
CAPTOR_SATURATED = const(2003)
RSC_UNKNOWN_PAIR = const(2101)
RSC_BAD_ADDED_CARRIER = const(2102)
RSC_ADDED_CARRIER_ALONE = const(2103)
RSC_TWO_BASE_CARRIERS = const(2104)
DEMODULATOR_SILENT = const(3001)
DEMODULATOR_DATA_LOST = const(3002)
DEMODULATOR_OVERLOAD = const(3003)
SCMT_MALFORMED = const(3101)
SCMT_INVERTED = const(3102)
SCMT_UNKNOWN_FORMAT = const(3103)
CRC_WRONG = const(3701)
MULTIPLE_PICKUP = const(3702)
OUT_OF_RANGE = const(3703)
DIRECTION_OPPOSED = const(3704)
CONTACT_TOO_SHORT = const(3800)
CONTACT_WARNING = const(3901)
FILL_WARNING = const(3902)
BATTERY_FLAT = const(4000)
DIRECTION_NOT_SET = const(4100)
POINT_MISSED = const(4200)
TRAIN_TRIP = const(5000)
GATEWAY_FAILED = const(6001)
RADIO_DOWN = const(6002)

_VITAL = True
_NOT_VITAL = False

# error: name, sub-code's name, whether it applies the brake
CATALOGUE = {
    SELF_TEST_FAILED: ("Errore_autotest", "Autotest fallito", _VITAL),
    TABLE_DAMAGED: ("Errore_autotest", "Tabella corrotta", _VITAL),
    BAD_SETTING: ("Errore_configurazione", "Parametro non valido", _VITAL),
    EXCEPTION: ("Errore_ciclo", "Eccezione", _VITAL),
    LATE_CYCLE: ("Errore_ciclo", "Scadenza mancata", _VITAL),
    WATCHDOG_RESET: ("Errore_ciclo", "Reset da watchdog", _VITAL),
    SPEED_JUMP: ("Errore_odometria", "Salto di velocita", _VITAL),
    ROLL_BACK: ("Errore_odometria", "Retrocessione", _VITAL),
    WHEEL_STILL: ("Errore_odometria", "Ruota ferma", _VITAL),
    SAMPLES_LOST: ("Errore_captatori", "Campioni persi", _VITAL),
    CAPTOR_IMBALANCE: ("Errore_captatori", "Squilibrio", _NOT_VITAL),
    CAPTOR_SATURATED: ("Errore_captatori", "Saturazione", _NOT_VITAL),
    RSC_UNKNOWN_PAIR: ("Errore_codice_RSC", "Coppia non prevista", _NOT_VITAL),
    RSC_BAD_ADDED_CARRIER: ("Errore_codice_RSC", "Seconda portante non valida", _NOT_VITAL),
    RSC_ADDED_CARRIER_ALONE: ("Errore_codice_RSC", "Seconda portante isolata", _NOT_VITAL),
    RSC_TWO_BASE_CARRIERS: ("Errore_codice_RSC", "Due portanti base", _NOT_VITAL),
    DEMODULATOR_SILENT: ("Errore_demodulatore", "Segno di vita assente", _VITAL),
    DEMODULATOR_DATA_LOST: ("Errore_demodulatore", "Dati persi", _NOT_VITAL),
    DEMODULATOR_OVERLOAD: ("Errore_demodulatore", "Sovraccarico", _VITAL),
    SCMT_MALFORMED: ("Errore_Telegramma_SCMT", "Pacchetto non valido", _NOT_VITAL),
    SCMT_INVERTED: ("Errore_Telegramma_SCMT", "Bit di inversione", _NOT_VITAL),
    SCMT_UNKNOWN_FORMAT: ("Errore_Telegramma_SCMT", "Formato sconosciuto", _NOT_VITAL),
    CRC_WRONG: ("Errore_Telegramma_SSC", "CRC non corretto", _VITAL),  # GPI-SyRS-0031
    MULTIPLE_PICKUP: ("Errore_Telegramma_SSC", "Captazione multipla", _VITAL),  # GPI-SyRS-00xx6
    OUT_OF_RANGE: ("Errore_Telegramma_SSC", "Variabili_Out_Of_Range", _VITAL),  # GPI-SyRS-0033
    DIRECTION_OPPOSED: ("Errore_Telegramma_SSC", "Direzione discorde", _NOT_VITAL),  # GPI-SyRS-00xx8
    CONTACT_TOO_SHORT: ("Errore_L_Contatto_Low", None, _VITAL),  # GPI-SyRS-00xx8
    CONTACT_WARNING: ("Errore_Captazione_Warning", "Lunghezza contatto warning", _NOT_VITAL),
    FILL_WARNING: ("Errore_Captazione_Warning", "Percentuale Riempimento Warning", _NOT_VITAL),
    BATTERY_FLAT: ("Errore_batteria_SSC", None, _NOT_VITAL),  # GPI-SyRS-0049
    DIRECTION_NOT_SET: ("Errore_direzione_SSC", None, _VITAL),  # but not in PredSSC_Non_Attivo
    POINT_MISSED: ("Errore_appuntamento_SSC", None, _VITAL),
    TRAIN_TRIP: ("Train_Trip", None, _VITAL),
    GATEWAY_FAILED: ("Errore_MVB", "Gateway in avaria", _NOT_VITAL),
    RADIO_DOWN: ("Errore_MVB", "Radio in avaria", _NOT_VITAL),
}


def is_vital(error: int) -> bool:
    return CATALOGUE[error][2]
