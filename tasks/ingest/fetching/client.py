"""Polite HTTP with hard limits on time and size. Only transient faults are retried."""

import logging
import ssl
import time
import zlib
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from importlib.metadata import version
from threading import Event, Lock, Thread

import httpx
from socksio import SOCKSError

from schemas.common.addresses import find_secrets, hide_secrets
from schemas.common.proxies import require_usable_proxy
from schemas.errors import InputRefusedError
from schemas.source_settings import SourceSettings
from tasks.ingest.parsing.replies import SourceError

Fields = Mapping[str, str | int]
_MAX_REDIRECTS = 5
_POLL_SECONDS = 0.1
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_GZIP_FIRST_BYTE = 0x1F
# 202 is how Amazon's firewall serves a challenge.
_BLOCKS = (202, 401, 403, 407, 451)
_TRANSIENT = (408, 429, 500, 502, 503, 504)
# The error's own text is left out, since it quotes parts of the address.
_MALFORMED = "The address, or one that it redirects to, is malformed."
_THREAD_NAME = "emas exchange"

# These log whole addresses, password and all.
for _library in ("httpx", "httpcore.http11"):
    logging.getLogger(_library).addFilter(lambda record: record.threadName != _THREAD_NAME)


class _TransientError(SourceError):
    """Worth another try."""


class Pace:
    """Spaces the requests to one site, across the threads that share it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._next_turn = 0.0
        self._held_until = 0.0

    def take_turn(self, pause_seconds: float) -> float:
        """Take the turn and return 0, or return how long to wait before trying again."""
        with self._lock:
            moment = time.monotonic()
            wait_seconds = max(self._next_turn, self._held_until) - moment
            if wait_seconds <= 0:
                self._next_turn = moment + pause_seconds
            return max(wait_seconds, 0)

    def hold(self, seconds: float) -> None:
        with self._lock:
            self._held_until = max(self._held_until, time.monotonic() + seconds)

    @property
    def held_seconds(self) -> float:
        return self._held_until - time.monotonic()


class Client:
    """One source's session. `is_online` is shared, and is set once any site has answered."""

    def __init__(
        self,
        settings: SourceSettings,
        pace: Pace,
        is_online: Event,
        *,
        may_leave_site: bool = False,
    ) -> None:
        self._settings, self._pace, self._is_online = settings, pace, is_online
        self._may_leave_site = may_leave_site
        try:
            require_usable_proxy()
        except InputRefusedError as error:
            raise SourceError(str(error), "down") from None
        contact = f"; +{settings.contact}" if settings.contact else ""
        self._http = httpx.Client(
            headers={
                # Bank Indonesia resets bare agents. This is the form that honest crawlers use.
                "User-Agent": f"Mozilla/5.0 (compatible; emas/{version('emas')}{contact})",
                "Accept-Encoding": "gzip",
            },
            timeout=httpx.Timeout(
                settings.reply_timeout_seconds, connect=settings.connect_timeout_seconds
            ),
            verify=_tls_context(),
        )
        self._opened_at = time.monotonic()

    def close(self) -> None:
        self._http.close()

    def request(self, url: str, query: Fields | None = None, form: Fields | None = None) -> bytes:
        """GET, or POST if there is a form."""
        try:
            method = "POST" if form else "GET"
            request = self._http.build_request(method, url, params=query, data=form)
        except (httpx.InvalidURL, ValueError):
            raise SourceError(_MALFORMED, "down") from None
        tries = 0
        while True:
            self._wait_for_turn()
            try:
                return self._send_in_time(request)
            except _TransientError as error:
                wait_seconds = self._settings.retry_wait_seconds * 2**tries
                tries += 1
                if tries > self._settings.retries or wait_seconds >= self._seconds_left():
                    raise SourceError(str(error), error.outcome) from error
                time.sleep(wait_seconds)

    def _seconds_left(self) -> float:
        limit_seconds = self._settings.source_timeout_seconds
        if not self._is_online.is_set():
            limit_seconds = min(limit_seconds, self._settings.first_reply_seconds)
        return self._opened_at + limit_seconds - time.monotonic()

    def _check_time(self) -> None:
        if self._seconds_left() > 0:
            return
        if self._is_online.is_set():
            raise SourceError("It took longer than sources.source_timeout_seconds.", "down")
        raise SourceError(
            "No site answered within sources.first_reply_seconds; is there a network?", "down"
        )

    def _wait_for_turn(self) -> None:
        while True:
            self._check_time()
            if (held_seconds := self._pace.held_seconds) > self._settings.max_retry_after_seconds:
                raise SourceError(
                    f"The site asked not to be called for {held_seconds:.0f} s.", "blocked"
                )
            if not (wait_seconds := self._pace.take_turn(self._settings.pause_seconds)):
                return
            time.sleep(min(wait_seconds, _POLL_SECONDS))

    def _send_in_time(self, request: httpx.Request) -> bytes:
        # httpx's limits cover neither a hanging name look-up nor a reply that trickles, so the
        # exchange runs in a thread that can be left behind.
        reply: Future[bytes] = Future()
        is_abandoned = Event()

        def exchange() -> None:
            try:
                reply.set_result(self._send(request, is_abandoned))
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
                reply.set_exception(SourceError(_MALFORMED, "down"))
            except SOCKSError:
                reply.set_exception(SourceError("The proxy does not answer in SOCKS 5.", "down"))
            except (httpx.HTTPError, zlib.error) as error:
                said = hide_secrets(str(error).encode(), find_secrets(str(request.url))).decode()
                cause = f"The transfer failed ({type(error).__name__}: {said})."
                reply.set_exception(_TransientError(cause, "down"))
            except Exception as error:
                reply.set_exception(error)

        Thread(target=exchange, name=_THREAD_NAME, daemon=True).start()
        limit_seconds = self._settings.reply_timeout_seconds
        deadline = time.monotonic() + limit_seconds
        try:
            while not wait([reply], _POLL_SECONDS).done:
                self._check_time()
                if time.monotonic() > deadline:
                    raise _TransientError(f"No whole reply came in {limit_seconds:g} s.", "down")
        finally:
            is_abandoned.set()
        return reply.result()

    def _send(self, request: httpx.Request, is_abandoned: Event) -> bytes:
        site = request.url.host.removeprefix("www.")
        for _ in range(_MAX_REDIRECTS + 1):
            with closing(self._http.send(request, stream=True)) as response:
                self._is_online.set()
                if response.next_request is None:
                    self._check_status(response)
                    return _read_body(response, self._settings.max_reply_bytes, is_abandoned)
                was_secure, request = request.url.scheme == "https", response.next_request
            if was_secure and request.url.scheme != "https":
                raise SourceError("It redirects from HTTPS to HTTP, which anyone could alter.")
            if not self._may_leave_site and request.url.host.removeprefix("www.") != site:
                raise SourceError(f"It redirects to another site, {request.url.host}.")
        raise SourceError(f"It redirects more than {_MAX_REDIRECTS} times.")

    def _check_status(self, response: httpx.Response) -> None:
        status = response.status_code
        if status == httpx.codes.OK:
            return
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip() + "."
        if status in _BLOCKS:
            raise SourceError(message, "blocked")
        if status not in _TRANSIENT:
            raise SourceError(message, "down" if response.is_server_error else "changed_layout")
        wait_seconds = _read_retry_after(response.headers.get("Retry-After", ""))
        self._pace.hold(wait_seconds)
        is_too_long = wait_seconds > self._settings.max_retry_after_seconds
        raise (SourceError if is_too_long else _TransientError)(
            f"{message} It asks for a wait of {wait_seconds:.0f} s." if wait_seconds else message,
            "blocked" if status == httpx.codes.TOO_MANY_REQUESTS else "down",
        )


def download(url: str, settings: SourceSettings, max_bytes: int) -> bytes:
    """One file that the user asked for by its address."""
    limits = settings.model_copy(update={"max_reply_bytes": max_bytes})
    with closing(Client(limits, Pace(), Event(), may_leave_site=True)) as client:
        return client.request(url)


@cache
def _tls_context() -> ssl.SSLContext:
    # Loading the certificates costs more than a request does.
    return httpx.create_ssl_context()


def _read_retry_after(header: str) -> float:
    if header.isdecimal():
        return float(header)
    with suppress(ValueError, TypeError, OverflowError):
        return max((parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds(), 0)
    return 0


def _read_body(response: httpx.Response, max_bytes: int, is_abandoned: Event) -> bytes:
    # httpx unpacks each chunk whole, so a small reply could fill the memory before it is measured.
    encoding = response.headers.get("Content-Encoding", "").lower()
    if encoding not in ("", "identity", "gzip", "deflate"):
        raise SourceError(f"The reply is packed as {encoding!r}, which was not asked for.")
    unpacker = zlib.decompressobj(_GZIP_OR_ZLIB) if encoding in ("gzip", "deflate") else None
    body = bytearray()
    for chunk in response.iter_raw():
        if is_abandoned.is_set():
            raise SourceError("The reply came too late.", "down")
        if not unpacker:
            body += chunk
        while unpacker and chunk and len(body) <= max_bytes:
            # A gzip stream may have several members. Anything else after its end is padding.
            if unpacker.eof and chunk[0] != _GZIP_FIRST_BYTE:
                break
            unpacker = zlib.decompressobj(_GZIP_OR_ZLIB) if unpacker.eof else unpacker
            body += unpacker.decompress(chunk, max_bytes + 1 - len(body))
            chunk = unpacker.unused_data
        if max(len(body), response.num_bytes_downloaded) > max_bytes:
            raise SourceError(f"The reply is larger than the limit of {max_bytes:,} bytes.")
    if unpacker and not unpacker.eof:
        raise _TransientError("The compressed reply was cut short.", "down")
    return bytes(body)
