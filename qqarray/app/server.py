"""Shiny's part: the browser sends edits and files, and gets back the sections that changed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from ..common import InputError
from ..common.progress import Listener, reporting_to
from ..files.cells.grid import check_bytes
from . import view
from .guard import guarded
from .workspace import Upload, Workspace

SECONDS_KEPT = 60.0
"""How long a closed page's study is kept. Until then, a reload cannot be told from closing."""
_SECONDS_TO_CLOSE = 2.0

# One thread, since matplotlib is not safe in several. It also keeps the edits in order.
_worker = ThreadPoolExecutor(1)


async def _in_worker(work: Callable[[], Any], listener: Listener = lambda *_: None) -> Any:
    def run() -> Any:
        with reporting_to(listener):
            return work()

    return await asyncio.wrap_future(_worker.submit(run))


class _Pages:
    """The workspaces of the pages that are open, or were a moment ago, by Shiny's secret ID."""

    def __init__(self, workspaces: dict[str, Workspace], data: Upload | None) -> None:
        self.workspaces, self.data = workspaces, data
        self.closed: dict[str, asyncio.Event] = {}

    def open(self, page: str) -> None:
        self.workspaces[page], self.closed[page] = Workspace(self.data), asyncio.Event()

    def close(self, page: str) -> None:
        self.closed[page].set()
        asyncio.get_running_loop().call_later(SECONDS_KEPT, self.forget, page)

    def forget(self, page: str) -> None:
        if self.closed.pop(page, None):
            _worker.submit(self.workspaces.pop(page).clear)

    async def resume(self, page: str, earlier: str) -> None:
        """A reloaded page goes on with its study. A duplicated tab gets a copy."""
        if earlier == page or (closed := self.closed.get(earlier)) is None:
            return
        with suppress(TimeoutError):  # so that its last edits come first
            await asyncio.wait_for(closed.wait(), _SECONDS_TO_CLOSE)
        if (workspace := self.workspaces.get(earlier)) is not None:
            self.workspaces[page] = await _in_worker(partial(copy, workspace))
        if closed.is_set():
            self.forget(earlier)

    async def upload(self, request: Request) -> Response:
        if (workspace := self.workspaces.get(request.path_params["page"])) is None:
            return Response(status_code=404)
        content = bytearray()
        try:
            check_bytes(int(request.headers.get("content-length", 0)))
            async for piece in request.stream():
                content += piece
                check_bytes(len(content))
        except (InputError, ClientDisconnect) as error:
            workspace.refusal = str(error) or "The file did not arrive whole; choose it again."
            return PlainTextResponse(workspace.refusal, 413)
        file = Upload.named(request.query_params.get("name", "upload"), bytes(content))
        await _in_worker(partial(workspace.receive, request.path_params["purpose"], file))
        return Response(status_code=204)

    async def download(self, request: Request) -> Response:
        workspace = self.workspaces.get(request.path_params["page"])
        what = request.path_params["what"]
        if workspace is None or what not in view.DOWNLOADS:
            return Response(status_code=404)
        try:
            content = await _in_worker(partial(workspace.download, what))
        except InputError as error:
            return PlainTextResponse(str(error), 409)
        return Response(content, media_type="application/octet-stream")


def make_app(
    port: int, data: Upload | None, workspaces: dict[str, Workspace] | None = None
) -> ASGIApp:
    """Each page starts with `data`. `workspaces` holds those that are open."""
    pages = _Pages({} if workspaces is None else workspaces, data)

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        pages.open(session.id)
        session.on_ended(partial(pages.close, session.id))
        _connect(pages, input, session)

    shiny = App(_page(), server, static_assets={"/static": Path(__file__).with_name("static")})
    routes = [
        Route("/upload/{page}/{purpose}", pages.upload, methods=["POST"]),
        Route("/download/{page}/{what}", pages.download),
        Mount("/", shiny),
    ]
    return guarded(Starlette(routes=routes), port)


def _page() -> ui.Tag:
    head = ui.tags.head(ui.HTML(view.frame("head")))
    return ui.tags.html(head, ui.tags.body(ui.HTML(view.frame("body"))), lang="en")


def _connect(pages: _Pages, input: Inputs, session: Session) -> None:
    loop = asyncio.get_running_loop()

    def advance(step: str, done: int, total: int) -> None:
        message: dict[str, object] = {"text": f"{step}: {done / max(total, 1):.0%}"}
        asyncio.run_coroutine_threadsafe(session.send_custom_message("progress", message), loop)

    @reactive.effect
    @reactive.event(input.edit)
    async def edit() -> None:
        # The browser's message is only ever taken as pieces of text.
        keys = ["action", "name", "value", "serial"]
        action, name, value, serial = (str(input.edit().get(key, "")) for key in keys)
        if action == "resume":
            await pages.resume(session.id, value)
        workspace = pages.workspaces[session.id]

        def work() -> dict[str, str]:
            workspace.edit("show" if action == "resume" else action, name, value)
            return view.sections(workspace)

        sections = await _in_worker(work, advance)
        await session.send_custom_message("sections", {"sections": sections, "serial": serial})
