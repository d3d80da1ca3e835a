"""Where trucks go, and whom to call there."""

from collections.abc import Collection

from daemon.settings.schema import Settings
from ingest.places import standard_names


def addresses_of(settings: Settings, regions: Collection[str]) -> dict[str, list[str]]:
    """For each place, the lines of its address and then its contact, as far as they are set."""
    names = standard_names(list(settings.regions), settings.aliases, regions)
    given = {names[name]: (each.address, each.contact) for name, each in settings.regions.items()}
    for name in settings.depot_names:
        given[name] = settings.depot(name).address, settings.depot(name).contact
    return {
        place: [*(address or "").splitlines(), *([f"Contact: {contact}"] if contact else [])]
        for place, (address, contact) in given.items()
    }
