"""The study in a browser: `qqarray app`. It edits a study's options, and shows what they give."""

import socket
import sys
import threading
import webbrowser
from importlib.util import find_spec

from ..common import InputError
from .workspace import Upload

HOST = "127.0.0.1"


def serve(file: str | None = None, port: int = 0, opens_browser: bool = True) -> None:
    """Until Ctrl-C. Port 0 is any that is free."""
    if find_spec("shiny") is None:
        raise ImportError("The page needs Shiny: pip install 'qqarray[app]'")
    import uvicorn

    from .server import make_app

    if not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}.")
    data = Upload.of_file(file) if file else None
    with socket.create_server((HOST, port)) as listener:
        port = listener.getsockname()[1]
        address = f"http://{HOST}:{port}/"
        print(f"qqarray is at {address}  Press Ctrl-C to stop it.", file=sys.stderr, flush=True)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # No pings: they go unanswered while a long study runs.
        config = uvicorn.Config(make_app(port, data), log_level="warning", ws_ping_interval=None)
        uvicorn.Server(config).run([listener])
