"""The cab in the browser (`docs/cab.md`). It is a client of the Python API, and holds no protection logic.

A `Drive` is a journey with a person at the controls. The `Pacer` keeps it in step with the clock, and the
server carries its view to the page in `page/`, and the page's `commands` back.
"""
