"""ssb: the first code to run after any reset. It applies the brake."""

from ssb.platform import maintenance

maintenance.boot()
