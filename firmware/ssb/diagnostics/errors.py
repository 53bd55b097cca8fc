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
STARTED_MOVING = const(1004)
SAMPLES_LOST = const(2001)
CAPTOR_IMBALANCE = const(2002)
CAPTOR_SATURATED = const(2003)
CAPTOR_FAILED = const(2004)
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

# These apply the brake.
_VITAL = (
    SELF_TEST_FAILED,
    TABLE_DAMAGED,
    BAD_SETTING,
    EXCEPTION,
    LATE_CYCLE,
    WATCHDOG_RESET,
    SPEED_JUMP,
    ROLL_BACK,
    WHEEL_STILL,
    STARTED_MOVING,
    SAMPLES_LOST,
    CAPTOR_FAILED,  # raised only while RSC is inserted
    DEMODULATOR_SILENT,
    DEMODULATOR_OVERLOAD,
    CRC_WRONG,
    MULTIPLE_PICKUP,
    OUT_OF_RANGE,
    CONTACT_TOO_SHORT,
    DIRECTION_NOT_SET,  # but not in PredSSC_Non_Attivo
    POINT_MISSED,
    TRAIN_TRIP,
)


def is_vital(error: int) -> bool:
    return error in _VITAL


if __debug__:  # only the host shows names, so a board's build leaves them out
    _NAMES = {
        SELF_TEST_FAILED: ("Errore_autotest", "Autotest fallito"),
        TABLE_DAMAGED: ("Errore_autotest", "Tabella corrotta"),
        BAD_SETTING: ("Errore_configurazione", "Parametro non valido"),
        EXCEPTION: ("Errore_ciclo", "Eccezione"),
        LATE_CYCLE: ("Errore_ciclo", "Scadenza mancata"),
        WATCHDOG_RESET: ("Errore_ciclo", "Reset da watchdog"),
        SPEED_JUMP: ("Errore_odometria", "Salto di velocita"),
        ROLL_BACK: ("Errore_odometria", "Retrocessione"),
        WHEEL_STILL: ("Errore_odometria", "Ruota ferma"),
        STARTED_MOVING: ("Errore_odometria", "Avvio in marcia"),
        SAMPLES_LOST: ("Errore_captatori", "Campioni persi"),
        CAPTOR_IMBALANCE: ("Errore_captatori", "Squilibrio"),
        CAPTOR_SATURATED: ("Errore_captatori", "Saturazione"),
        CAPTOR_FAILED: ("Errore_captatori", "Captatore guasto"),
        RSC_UNKNOWN_PAIR: ("Errore_codice_RSC", "Coppia non prevista"),
        RSC_BAD_ADDED_CARRIER: ("Errore_codice_RSC", "Seconda portante non valida"),
        RSC_ADDED_CARRIER_ALONE: ("Errore_codice_RSC", "Seconda portante isolata"),
        RSC_TWO_BASE_CARRIERS: ("Errore_codice_RSC", "Due portanti base"),
        DEMODULATOR_SILENT: ("Errore_demodulatore", "Segno di vita assente"),
        DEMODULATOR_DATA_LOST: ("Errore_demodulatore", "Dati persi"),
        DEMODULATOR_OVERLOAD: ("Errore_demodulatore", "Sovraccarico"),
        SCMT_MALFORMED: ("Errore_Telegramma_SCMT", "Pacchetto non valido"),
        SCMT_INVERTED: ("Errore_Telegramma_SCMT", "Bit di inversione"),
        SCMT_UNKNOWN_FORMAT: ("Errore_Telegramma_SCMT", "Formato sconosciuto"),
        CRC_WRONG: ("Errore_Telegramma_SSC", "CRC non corretto"),  # GPI-SyRS-0031
        MULTIPLE_PICKUP: ("Errore_Telegramma_SSC", "Captazione multipla"),  # GPI-SyRS-00xx6
        OUT_OF_RANGE: ("Errore_Telegramma_SSC", "Variabili_Out_Of_Range"),  # GPI-SyRS-0033
        DIRECTION_OPPOSED: ("Errore_Telegramma_SSC", "Direzione discorde"),  # GPI-SyRS-00xx8
        CONTACT_TOO_SHORT: ("Errore_L_Contatto_Low", None),  # GPI-SyRS-00xx8
        CONTACT_WARNING: ("Errore_Captazione_Warning", "Lunghezza contatto warning"),
        FILL_WARNING: ("Errore_Captazione_Warning", "Percentuale Riempimento Warning"),
        BATTERY_FLAT: ("Errore_batteria_SSC", None),  # GPI-SyRS-0049
        DIRECTION_NOT_SET: ("Errore_direzione_SSC", None),
        POINT_MISSED: ("Errore_appuntamento_SSC", None),
        TRAIN_TRIP: ("Train_Trip", None),
        GATEWAY_FAILED: ("Errore_MVB", "Gateway in avaria"),
        RADIO_DOWN: ("Errore_MVB", "Radio in avaria"),
    }
    CATALOGUE = {error: (name, sub, is_vital(error)) for error, (name, sub) in _NAMES.items()}
