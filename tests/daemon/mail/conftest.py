import pytest

from daemon.mail.smtp import session
from daemon.settings.load import load_settings


@pytest.fixture
def send():
    """A function that sends one short message, without planning a day, and returns the refusals."""

    def through(server, *assignments):
        mail = load_settings(None, [*server.flags()[1::2], *assignments]).mail
        with session(mail) as connected:
            refusals = {}
            for accepted, refused in connected.envelopes(mail.to):
                refusals |= refused
                if accepted:
                    assert connected.send_data(b"Subject: test\r\n\r\ntest\r\n") is None
        return refusals

    return through
