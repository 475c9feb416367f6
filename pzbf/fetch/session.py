"""HTTP requests that carry no login but one that the address itself holds.

By default, requests sends the logins of ~/.netrc, whose `default` entry goes to every host. To distrust the
whole environment would also drop the user's proxies and certificates, so only the logins are switched off.
"""

from requests import PreparedRequest, Response, Session
from requests.auth import HTTPBasicAuth
from requests.utils import get_auth_from_url

from pzbf import __version__

# With compression in transit, sizes and ranges would not be those of the file.
HEADERS = {"Accept-Encoding": "identity", "User-Agent": f"pzbf/{__version__}"}


class AnonymousSession(Session):
    def __init__(self) -> None:
        super().__init__()
        self.headers.update(HEADERS)
        self.auth = _login_of_address  # a session that has an `auth` does not look in .netrc

    def rebuild_auth(self, prepared_request: PreparedRequest, response: Response) -> None:
        """After a redirect, drop the login if the host is another, and look for no new one."""
        if self.should_strip_auth(response.url, prepared_request.url or ""):
            prepared_request.headers.pop("Authorization", None)


def _login_of_address(request: PreparedRequest) -> PreparedRequest:
    login = get_auth_from_url(request.url or "")
    return HTTPBasicAuth(*login)(request) if any(login) else request
