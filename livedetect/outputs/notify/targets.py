"""The addresses in `notify`, which Apprise reaches. Nothing that is said of one holds more than its kind."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from livedetect.core.errors import UserError


def _as_webhook(address: str) -> str:
    """Turn a plain web address into Apprise's for posting JSON, in which a query's keys begin with a hyphen."""
    parts = urlsplit(address)
    scheme = {"http": "json", "https": "jsons"}.get(parts.scheme)
    query = urlencode([(f"-{key}", value) for key, value in parse_qsl(parts.query, keep_blank_values=True)])
    return f"{scheme}://{parts.netloc}{parts.path}?{query}".removesuffix("?") if scheme else ""


class Target:
    def __init__(self, number: int, address: str) -> None:
        import apprise

        self._apprise: Any = apprise.Apprise()
        try:
            is_known = self._apprise.add([address]) or self._apprise.add([_as_webhook(address)])
        except ValueError:
            is_known = False
        if not is_known or not len(self._apprise):
            raise UserError(
                f"Address number {number} in 'notify' is not one that Apprise knows. Write one such as "
                "ntfys://ntfy.sh/TOPIC, mailtos://USER:PASSWORD@example.org or https://example.org/hook."
            )
        self.name = f"address number {number} in 'notify' ({self._apprise[0].service_name})"

    def send(self, title: str, body: str, is_bad: bool) -> bool:
        """Return whether the message was taken."""
        return bool(self._apprise.notify(body, title, "failure" if is_bad else "success", body_format="text"))


def targets_of(addresses: Sequence[str]) -> list[Target]:
    return [Target(number, address) for number, address in enumerate(addresses, 1)]
