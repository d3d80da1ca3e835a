"""Everything with state or a clock: settings, the daily cycle, the store, mail and the CLI."""

from importlib.metadata import version

VERSION = version("ventplan")
