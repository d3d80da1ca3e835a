"""Structured log lines for the daemon, each with the date and run that it is about."""

import logging
from contextvars import ContextVar
from typing import Any

_context: ContextVar[dict[str, Any]] = ContextVar("log_context")


def bind_context(**fields: Any) -> None:
    """Add these fields to this thread's later log lines."""
    _context.set(_context.get({}) | fields)


def reset_context(**fields: Any) -> None:
    """Replace the fields of this thread's later log lines."""
    _context.set(fields)


def use_structured_logging(log_format: str) -> None:
    """Write all logging to stderr as "json" or "logfmt"."""
    import structlog  # slow to load, and only the daemon needs it

    processors = structlog.processors
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[
                processors.TimeStamper("iso", key="time"),
                processors.add_log_level,
                lambda _logger, _level, line: {**line, **_context.get({})},
                structlog.stdlib.ExtraAdder(),
                processors.format_exc_info,
            ],
            processor=processors.JSONRenderer()
            if log_format == "json"
            else processors.LogfmtRenderer(),
        )
    )
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("daemon.serve", "daemon.web"):
        logging.getLogger(name).setLevel(logging.INFO)
