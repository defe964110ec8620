"""Where messages go. An address often holds a token, so a receiver is named by its place in the list."""

import hashlib
import logging
import socket
from dataclasses import dataclass
from typing import Literal

from advisor.field.errors import InputError, Refusal
from advisor.settings.root import Settings
from advisor.settings.types import Secret
from advisor.web.server import console_url


@dataclass(frozen=True)
class Notification:
    title: str
    text: str
    level: Literal["info", "success", "warning", "failure"]
    # The page of the console that it links to.
    path: str = "/"


class Receiver:
    def __init__(self, address: str, name: str, field: str) -> None:
        try:
            import apprise
        except ImportError:
            raise InputError(
                "notifications.to needs Apprise: install gaslift-advisor[notifications]"
            ) from None
        # They log addresses, even as warnings.
        for library in ("apprise", "urllib3", "requests_oauthlib"):
            logger = logging.getLogger(library)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        self.name = name
        # Knows it again after a restart, and is too short to check a guessed token against.
        self.key = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:6]
        self._field = field
        asset = apprise.AppriseAsset(
            app_id="gaslift-advisor",
            app_desc="Gas-lift advisor",
            # Apprise's own pictures are on the internet, which a plant cannot reach.
            image_url_mask="",
            image_url_logo="",
            # With one it sends from threads that Python waits for at exit. Sockets still time out.
            service_timeout=0,
        )
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(address) or len(self._apprise) != 1:
            raise InputError(f'{name} is not one address that Apprise knows, such as "json://host/path"')

    def send(self, message: Notification, console_url: str) -> bool:
        """Waits for the answer, or for Apprise's time-outs."""
        return bool(
            self._apprise.notify(
                title=f"{self._field}: {message.title}",
                body=f"{message.text}\n{console_url}{message.path}",
                notify_type=message.level,
                # So that Apprise escapes it for a service that reads HTML.
                body_format="text",
            )
        )


def receivers_of(settings: Settings) -> list[Receiver]:
    """Raises InputError for an address that cannot be used. An address given twice counts once."""
    addresses = [
        one.reveal().strip() if isinstance(one, Secret) else one for one in settings.notifications.to
    ]
    return [
        Receiver(address, f"notifications.to[{addresses.index(address)}]", settings.field.name)
        for address in dict.fromkeys(addresses)
    ]


def check_receivers(settings: Settings, send_trial: bool) -> str:
    """For `advisor check`."""
    receivers = receivers_of(settings)
    if not receivers:
        if send_trial:
            raise InputError("notifications.to names nobody to send a trial message to")
        return "none are set"
    if not send_trial:
        return f"{len(receivers)} set; --notify sends a trial message"
    trial = Notification(
        "trial message", "This is a trial from `advisor check`. Nothing needs doing.", "info"
    )
    link = public_url(settings, settings.web.port)
    if silent := [receiver.name for receiver in receivers if not receiver.send(trial, link)]:
        raise Refusal(f"{', '.join(silent)} did not take the trial message")
    return f"{len(receivers)} took the trial message"


def public_url(settings: Settings, port: int) -> str:
    web = settings.web
    # People on other machines need a name for a daemon that listens on every address.
    host = socket.gethostname() if web.host in ("0.0.0.0", "::") else web.host
    return settings.notifications.console_url or console_url(web, host, port)
