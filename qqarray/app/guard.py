"""Only our own page may talk to the server, and that page may load nothing from elsewhere.

Any site that the user visits can send requests to 127.0.0.1, or point a name of its own there.
"""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Shiny's own uploads go to disk, have no size limit, and are read by a path that the browser names.
_SHINY_UPLOAD = re.compile(r"/session/[^/]*/upload/")


def guarded(app: ASGIApp, port: int) -> ASGIApp:
    # A browser leaves out port 80.
    ports = ["", ":80"] if port == 80 else [f":{port}"]
    hosts = [name + each for name in ("127.0.0.1", "localhost") for each in ports]
    sockets = " ".join(f"ws://{host}" for host in hosts)
    added = {
        "Content-Security-Policy": (
            f"default-src 'self'; connect-src 'self' {sockets}; img-src 'self' data:; "
            "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'"
        ),
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }

    def is_ours(scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        if host not in hosts or _SHINY_UPLOAD.match(scope["path"]):
            return False
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return False
        # Browsers leave the origin out of plain visits, but never out of a socket.
        return origin == f"http://{host}" or (origin is None and scope["type"] == "http")

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(added)
            await send(message)

        if scope["type"] == "lifespan" or is_ours(scope):
            await app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse(f"Open http://{hosts[0]}/ in this browser.", 403)
            await refusal(scope, receive, send)

    return guard
