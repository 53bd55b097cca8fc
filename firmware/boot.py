"""ssb: the first code to run after any reset. It applies the brake."""

from boards import maintenance

maintenance.boot()
