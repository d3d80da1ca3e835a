"""What the console's pages share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from flask import request

from daemon.settings.schema import Settings
from daemon.store.store import Store, open_store
from daemon.web.jobs import Jobs
from reports.pages import render

_MENU = {
    "Today": "/",
    "History": "/history",
    "Compare": "/compare",
    "What if": "/what-if",
    "Downloads": "/downloads",
}


@dataclass(frozen=True)
class Site:
    settings: Settings
    token: str
    jobs: Jobs = field(default_factory=Jobs)

    @contextmanager
    def store(self) -> Iterator[Store]:
        """For reading only: the console holds no lease, so it cannot write."""
        with open_store(self.settings.store) as store:
            yield store

    def frame(self, current: str | None = None) -> dict[str, Any]:
        """The values that turn a report into a page of the console."""
        path = current or request.path
        return {
            "menu": [(text, url, url == path) for text, url in _MENU.items()],
            "site_label": self.settings.report.label,
            "token": self.token,
        }

    def page(self, template: str, **values: Any) -> str:
        return render(f"console/{template}.html.j2", **self.frame(), **values)

    def message(self, title: str, text: str) -> str:
        return self.page("message", title=title, text=text)
