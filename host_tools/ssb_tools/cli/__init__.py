"""The `ssb` command. A module a group of commands; `app.py` puts them together."""
