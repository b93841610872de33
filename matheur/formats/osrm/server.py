"""Requests to OSRM's HTTP API, version 1, with timeouts and a bounded number of retries."""

import base64
import http.client
import json
import logging
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

from matheur.errors import InputError
from matheur.version import __version__

Point = tuple[float, float]  # longitude and latitude

TIMEOUT = 30.0  # seconds for an answer
PAUSES = (0.5, 2.0)  # before each retry
_LONGEST_PAUSE = 30  # that a server may ask for
_LARGEST_ANSWER = 64 * 2**20
_BUSY = (408, 429, 500, 502, 503, 504)
# People paste the address of a request, too.
_SERVICE = re.compile(r"/(?:table|route|nearest|trip|match)/v1/([\w-]+).*")


class Refusal(InputError):
    """The server is OSRM, and answers with one of its error codes."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Server:
    """`name` is its address without a password or a key, fit for messages and stored files."""

    def __init__(self, url: object) -> None:
        try:
            if not isinstance(url, str) or re.search(r"[\s\x00-\x1f]", url := url.strip()):
                raise ValueError
            parts = urlsplit(url if "://" in url else f"http://{url}")
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
                raise ValueError
            host = parts.netloc.rpartition("@")[2].encode("idna").decode()
        except ValueError:
            raise InputError("osrm: must be a server's address, such as http://localhost:5000") from None
        service = _SERVICE.search(parts.path)
        path = parts.path[: service.start()] if service else parts.path.rstrip("/")
        self.name = f"{parts.scheme}://{host}{quote(path, safe='/%:@')}"
        self._profile = quote(service[1]) if service else "driving"
        self._query = quote(parts.query, safe="&=%+;,/:")
        self._headers = {"User-Agent": f"matheur/{__version__}", "Accept": "application/json"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirects)

    def ask(self, service: str, points: Sequence[Point], **options: str) -> dict[str, Any]:
        """The answer of a service, if its code is "Ok"."""
        coordinates = ";".join(f"{x:.6f},{y:.6f}" for x, y in points)
        query = "&".join(filter(None, (urlencode(options, safe=",;"), "generate_hints=false", self._query)))
        status, body = self._persist(f"{self.name}/{service}/v1/{self._profile}/{coordinates}?{query}")
        if status in (413, 414, 431):  # from a proxy in front of it
            raise Refusal(f"the OSRM server at {self.name} refuses so long a request", "TooBig")
        try:
            answer = json.loads(body)
            code = answer["code"]
        except (ValueError, LookupError, TypeError, RecursionError):
            code = None
        if not isinstance(code, str):
            raise self._foreign(f"it answers with HTTP status {status}, and not in OSRM's JSON")
        if code != "Ok":
            hint = "; check the path in the address" if code in ("InvalidUrl", "InvalidService") else ""
            told = f"{code}: {answer.get('message', 'no reason given')}"[:200]
            raise Refusal(f"the OSRM server at {self.name} refuses the request ({told}){hint}", code)
        return answer

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Where an answer is taken apart, which may have any shape."""
        try:
            yield
        except (ValueError, LookupError, TypeError, OverflowError):
            raise self._foreign(f"its answer has no valid {what}") from None

    def _foreign(self, cause: str) -> InputError:
        return InputError(f"{self.name} does not behave as an OSRM server: {cause}")

    def _persist(self, url: str) -> tuple[int, bytes]:
        for pause in (*PAUSES, None):
            try:
                status, headers, body = self._get(url)
            except (OSError, http.client.HTTPException) as error:
                cause, wait = self._lapse(getattr(error, "reason", error)), 0
            else:
                if status not in _BUSY:
                    self._check_status(status, headers)
                    return status, body
                asked = headers.get("Retry-After", "")
                cause, wait = f"HTTP status {status}", int(asked) if re.fullmatch("[0-9]{1,9}", asked) else 0
            if pause is not None:
                logging.getLogger("matheur").info("%s: %s; trying again", self.name, cause)
                time.sleep(max(pause, min(wait, _LONGEST_PAUSE)))
        raise InputError(
            f"the OSRM server at {self.name} gave no answer in {len(PAUSES) + 1} attempts: {cause}. "
            "Check the address (http or https?), and that the server is running."
        )

    def _lapse(self, error: Any) -> str:
        """The words for a failure that may pass. Any other is raised."""
        if isinstance(error, TimeoutError):
            return f"timed out after {TIMEOUT:g} s"
        if isinstance(error, ssl.SSLError | str) and not isinstance(error, ssl.SSLEOFError):
            raise InputError(f"{self.name}: no secure connection ({error}); is it http or https?")
        if isinstance(error, http.client.HTTPException | ssl.SSLEOFError):
            if not isinstance(error, OSError | http.client.IncompleteRead):
                raise self._foreign("it does not answer in HTTP")
            return "the connection was cut"
        return str(error.strerror or error).lower()

    def _check_status(self, status: int, headers: Any) -> None:
        if 300 <= status < 400:
            target = re.split(r"\?|/(?:table|route|nearest)/v1/", headers.get("Location", "elsewhere"))[0]
            raise InputError(
                f"{self.name} redirects to {target[:200]}; give that address if it is the server"
            )
        if status in (401, 403):
            raise InputError(
                f"{self.name} denies access (HTTP status {status}); it may need a login or a key"
            )

    def _get(self, url: str) -> tuple[int, Any, bytes]:
        deadline, body = time.monotonic() + TIMEOUT, bytearray()
        try:
            response = self._opener.open(urllib.request.Request(url, headers=self._headers), timeout=TIMEOUT)
        except urllib.error.HTTPError as error:  # OSRM explains itself in the body
            response = error
        with response:
            # In pieces, since a socket's timeout starts again with every byte.
            while piece := response.read1(2**16):
                body += piece
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(body) > _LARGEST_ANSWER:
                    raise self._foreign("its answer does not end")
            if response.length:
                raise http.client.IncompleteRead(b"")
            return response.status, response.headers, bytes(body)
