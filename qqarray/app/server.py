"""Shiny's part: the browser sends edits and files, and gets back the sections that changed."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, render, ui
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from ..common.errors import InputError
from ..common.progress import Listener, reporting_to
from ..common.spelling import spoken_by
from ..files.cells.grid import check_bytes
from . import view
from .guard import guarded
from .workspace import Upload, Workspace, as_edit

# One thread, since matplotlib is not safe in several. It also keeps the edits in order.
_worker = ThreadPoolExecutor(1)


async def _in_worker(work: Callable[[], Any], listener: Listener = lambda *_: None) -> Any:
    def run() -> Any:
        with spoken_by("command"), reporting_to(listener):
            return work()

    return await asyncio.wrap_future(_worker.submit(run))


async def _with_progress(work: Callable[[], Any], session: Session) -> Any:
    loop = asyncio.get_running_loop()
    with ui.Progress(session=session) as progress:
        progress.set(message="Working")

        def advance(step: str, done: int, total: int) -> None:
            loop.call_soon_threadsafe(partial(progress.set, done / max(total, 1), message=step))

        return await _in_worker(work, advance)


def make_app(
    port: int, data: Upload | None, workspaces: dict[str, Workspace] | None = None
) -> ASGIApp:
    """Each page starts with `data`. `workspaces` holds those that are open."""
    pages = {} if workspaces is None else workspaces

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        workspace = pages[session.id] = Workspace(data)

        def forget() -> None:
            pages.pop(session.id).clear()

        session.on_ended(forget)
        _connect(workspace, input, output, session)

    async def upload(request: Request) -> Response:
        if (workspace := pages.get(request.path_params["session"])) is None:
            return Response(status_code=404)
        content = bytearray()
        try:
            check_bytes(int(request.headers.get("content-length", 0)))
            async for piece in request.stream():
                content += piece
                check_bytes(len(content))
        except (InputError, ClientDisconnect) as error:
            workspace.refusal = str(error) or "The file did not arrive whole; choose it again."
            return Response(workspace.refusal, 413, media_type="text/plain")
        file = Upload.named(request.query_params.get("name", "upload"), bytes(content))
        await _in_worker(partial(workspace.receive, request.path_params["slot"], file))
        return Response(status_code=204)

    shiny = App(_page(), server, static_assets={"/static": Path(__file__).with_name("static")})
    routes = [Route("/upload/{session}/{slot}", upload, methods=["POST"]), Mount("/", shiny)]
    return guarded(Starlette(routes=routes), port)


def _page() -> ui.Tag:
    head = ui.tags.head(ui.HTML(view.frame("head")))
    return ui.tags.html(head, ui.tags.body(ui.HTML(view.frame("body"))), lang="en")


def _connect(workspace: Workspace, input: Inputs, output: Outputs, session: Session) -> None:
    shown = {name: reactive.value("") for name in view.SECTIONS}

    @reactive.effect
    @reactive.event(input.edit)
    async def edit() -> None:
        message = as_edit(input.edit())

        def work() -> dict[str, str]:
            workspace.edit(*message)
            return view.sections(workspace)

        for name, html in (await _with_progress(work, session)).items():
            if html != shown[name]():
                shown[name].set(html)

    def add_section(name: str) -> None:
        @output(id=name, suspend_when_hidden=False)
        @render.ui
        def section() -> ui.HTML:
            return ui.HTML(shown[name]())

    def add_download(what: str, filename: str) -> None:
        @output(id=f"download_{what}", suspend_when_hidden=False)
        @render.download_link(filename=filename)
        async def download() -> AsyncIterator[bytes]:
            yield await _with_progress(partial(workspace.download, what), session)

    for name in view.SECTIONS:
        add_section(name)
    for what, (filename, _) in view.DOWNLOADS.items():
        add_download(what, filename)
