"""Handle PostgreSQL URLs with several hosts, which libpq accepts and URL parsers do not."""

import re
from urllib.parse import unquote, urlencode

_MULTI_HOST_URL = re.compile(
    r"(?P<scheme>[\w+]+://)(?P<login>[^@/?#]*@)?(?P<hosts>[^@/?#]*,[^@/?#]*)"
    r"(?P<path>/[^@?#]*)?(?:\?(?P<query>.*))?"
)
_HOST = re.compile(r"(\[[\w:.%]+\]|[\w.%-]+)(?::(\d{1,5}))?")


def hosts_in_query(url: str) -> str:
    """The same URL, with any list of hosts moved to ?host=a,b&port=1,2."""
    if not (parts := _MULTI_HOST_URL.fullmatch(url)):
        return url
    hosts, ports = [], []
    for host_and_port in parts["hosts"].split(","):
        found = _HOST.fullmatch(host_and_port)
        if not found or not 0 < int(found[2] or 1) < 2**16:
            raise ValueError("a host or a port is malformed")
        hosts.append(unquote(found[1].strip("[]")))
        ports.append(found[2] or "")
    listed = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
    query = "&".join(filter(None, [urlencode(listed), parts["query"]]))
    return f"{parts['scheme']}{parts['login'] or ''}{parts['path'] or '/'}?{query}"


def redacted_multi_host(url: str) -> str | None:
    """A URL with several hosts, without its login and query. None for any other."""
    parts = _MULTI_HOST_URL.fullmatch(url)
    return f"{parts['scheme']}{parts['hosts']}{parts['path'] or ''}" if parts else None
