"""The checks that every request must pass, and the headers that confine every page.

The token travels in each address and not in a cookie, because a browser would also send a cookie
to every other server on this computer.
"""

import re
import secrets

from flask import Response, request

from stdb.web.site import site

_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_HEADERS = {
    # Plotly sets styles on its elements, and saves a picture through a blob.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def refuse_strangers() -> Response | None:
    """Return the refusal of a request, or None if it may be served."""
    host = request.headers.get("Host", "")
    if not _LOCAL_HOST.fullmatch(host):
        return _refusal("stdb answers only at 127.0.0.1; open the address that it printed.")
    if not _is_equal(request.args.get("token"), site().token):
        return _refusal("The token is missing or old; open the address that `stdb serve` printed.")
    if request.method in ("GET", "HEAD"):
        return None
    if site().is_read_only:
        return _refusal("This page is read only; start `stdb serve` on a writable warehouse.")
    is_foreign = request.headers.get("Origin", f"http://{host}") != f"http://{host}"
    if is_foreign or not _is_equal(request.form.get("form_token"), site().form_token):
        return _refusal("That request did not come from this page; load the page and try again.")
    return None


def add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def _is_equal(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())


def _refusal(text: str) -> Response:
    return Response(text, 403, mimetype="text/plain")
