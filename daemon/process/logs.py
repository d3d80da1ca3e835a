"""Structured log lines for the daemon, each with the date and run that it is about."""

import logging
from contextvars import ContextVar
from typing import Any

_about: ContextVar[dict[str, Any]] = ContextVar("about")


def bind(**fields: Any) -> None:
    _about.set(_about.get({}) | fields)


def begin(**fields: Any) -> None:
    _about.set(fields)


def structured(log_format: str) -> None:
    import structlog  # slow to load, and only the daemon needs it

    made = structlog.processors
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[
                made.TimeStamper("iso", key="time"),
                made.add_log_level,
                lambda _logger, _level, line: {**line, **_about.get({})},
                structlog.stdlib.ExtraAdder(),
                made.format_exc_info,
            ],
            processor=made.JSONRenderer() if log_format == "json" else made.LogfmtRenderer(),
        )
    )
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("daemon.serve", "daemon.web"):
        logging.getLogger(name).setLevel(logging.INFO)
