"""The numbers and names that telegrams, event records and users share."""

from ssb import terms
from tests.control import spec


def test_the_names_that_users_see_are_in_the_telegrams_order():
    assert (list(terms.TIP_NAMES), list(terms.ASPECT_NAMES)) == ([*spec.TIPS, "pvpl_flat"], spec.ASPECTS)


def test_the_numbers_of_tip_and_as_are_the_telegrams():
    assert [getattr(terms, tip.upper()) for tip in spec.TIPS] == list(range(13))
    names = (aspect.upper().replace("/", "_").replace(" ", "_") for aspect in spec.ASPECTS)
    assert [getattr(terms, name) for name in names] == list(range(16))


def test_the_numbers_in_event_records_stay_as_they_are():
    """A host reads the telemetry of a board that was deployed earlier."""
    for names in (
        "ROUTE_UNDEFINED ROUTE_MAIN ROUTE_DIVERGING",
        "SSC PRED_ATTIVO PRED_NON_ATTIVO ATTESA",
        "ACCEPTED NO_VALID_TELEGRAM SEVERAL_IDENTITIES SIDE_LOBE IGNORED NOT_ANNOUNCED TOO_SHORT "
        "OTHER_DIRECTION BAD_VALUE",
        "RELEASED ALERT EMERGENCY",
        "BY_NOTHING BY_SIGNAL_TARGET BY_SIGNAL_CEILING BY_LINE_SPEED BY_SLOWDOWN BY_TRAIN_MAXIMUM "
        "BY_SUPERO_ROSSO BY_VITAL_ERROR BY_INFILL_LOST BY_ATTESA",
    ):
        assert [getattr(terms, name) for name in names.split()] == list(range(len(names.split())))
    assert terms.MODE_NAMES == ["SSC", "PredSSC_Attivo", "PredSSC_Non_Attivo", "Attesa"]
