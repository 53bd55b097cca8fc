"""ssb: tests the unit, then runs it until Ctrl-C, which leaves the board in maintenance mode."""

from ssb.platform import maintenance

try:
    from ssb.platform import startup

    startup.run()
except KeyboardInterrupt:
    maintenance.enter()
    print("\nssb: maintenance mode, brake applied. Ctrl-D starts the unit again.")
