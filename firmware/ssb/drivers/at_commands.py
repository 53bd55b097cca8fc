"""The AT commands that the modem driver uses (ITU-T V.250, 3GPP TS 27.005 and 27.007), a row each."""


class Command:
    """`text` may end in an argument, which `ending` then follows. `answer` is how the line that answers it
    begins. If the modem refuses a command that is not `required`, or leaves it open, the driver goes on.
    """

    def __init__(
        self, text: bytes, limit_s: int, answer: bytes = b"", ending: bytes = b"", required: bool = False
    ) -> None:
        self.text = text
        self.limit_s = limit_s
        self.answer = answer
        self.ending = ending
        self.required = required


# Start-up sets every mode that the driver relies on, since other software may have left any of them changed.
ESCAPE = Command(b"\x1b", 1)  # leaves any prompt, then lets late replies go by
NO_FLOW_CONTROL = Command(b"AT+IFC=0,0\r", 1)  # first, because a modem that waits for RTS answers nothing
RESULTS_IN_WORDS = Command(b"ATQ0V1\r", 1)
NO_ECHO = Command(b"ATE0\r", 2, required=True)
NUMERIC_ERRORS = Command(b"AT+CMEE=1\r", 1)
PIN = Command(b"AT+CPIN?\r", 20, b"+CPIN: READY", required=True)
GSM_CHARACTERS = Command(b'AT+CSCS="GSM"\r', 1)  # in UCS2 the phone book would be in hex
IRA_CHARACTERS = Command(b'AT+CSCS="IRA"\r', 1)
GSM_CHARACTERS_IN_UCS2 = Command(b'AT+CSCS="00470053004D"\r', 1)  # some modems want even this name in hex
INDICATIONS = Command(b"AT+CNMI=2,1\r", 1)
NUMBERS = Command(b'AT+CPBS="SM";+CPBF="DIAG"\r', 15, b"+CPBF:", required=True)
FUNCTIONAL_NUMBER = Command(b"AT+CRSM=178,28657,", 5, b"+CRSM:", ending=b',4,9,,"7FE0"\r')
OWN_NUMBER = Command(b"AT+CNUM\r", 5, b"+CNUM:")
PDU_MODE = Command(b"AT+CMGF=0\r", 2, required=True)

START_UP = (
    ESCAPE,
    NO_FLOW_CONTROL,
    RESULTS_IN_WORDS,
    NO_ECHO,
    NUMERIC_ERRORS,
    PIN,
    GSM_CHARACTERS,
    IRA_CHARACTERS,
    GSM_CHARACTERS_IN_UCS2,
    INDICATIONS,
    NUMBERS,
    FUNCTIONAL_NUMBER,
    OWN_NUMBER,
    PDU_MODE,
)

# In service
IDLE = Command(b"", 5)  # until the next check
PAUSE = Command(b"", 1)  # between two questions about registration
ERRORS_STILL_NUMERIC = Command(b"AT+CMEE?\r", 1, b"+CMEE: 0")  # this answer betrays a silent restart
REGISTRATION = Command(b"AT+CREG?\r", 2, b"+CREG:")
SUBMIT = Command(b"AT+CMGS=", 5, ending=b"\r")
PDU = Command(b"", 125, b"+CMGS:")  # a send can take 120 s
COUNT_THREE_STORES = Command(b'AT+CPMS="SM","SM","SM"\r', 5, b"+CPMS:")
COUNT_TWO_STORES = Command(b'AT+CPMS="SM","SM"\r', 5, b"+CPMS:")
READ = Command(b"AT+CMGR=", 5, ending=b"\r")  # its header has too many forms to rely on; the PDU follows it
DELETE = Command(b"AT+CMGD=", 5, ending=b"\r")
