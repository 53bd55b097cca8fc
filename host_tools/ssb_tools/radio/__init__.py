"""Emulators of the MVB gateway, the event recorder and the modem, and a reader for the SMS texts."""
