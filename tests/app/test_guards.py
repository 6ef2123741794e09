"""Who may talk to the app's server."""

import contextlib
import http.client
import signal
import subprocess
import sys

import pytest

import qqarray.app
from qqarray.cli import main
from tests.app.pages import serving

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


@pytest.fixture(scope="module")
def port():
    with serving() as port:
        yield port


def ask(port, path="/", headers=None, method="GET"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as line:
        line.request(method, path, headers=headers or {})
        with line.getresponse() as response:
            return response.status, response.headers


def test_our_own_page_is_served_and_may_load_only_from_us(port):
    status, headers = ask(port)
    assert status == 200
    assert headers["Content-Security-Policy"].startswith("default-src 'self';")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_host_name_or_origin_is_refused(port, headers):
    assert ask(port, "/", headers)[0] == 403
    assert ask(port, "/upload/any/data", headers, "POST")[0] == 403
    assert ask(port, "/download/any/csv", headers)[0] == 403
    assert (
        ask(port, "/websocket/", SOCKET | {"Origin": f"http://127.0.0.1:{port}"} | headers)[0]
        == 403
    )


def test_a_socket_must_name_our_origin(port):
    assert ask(port, "/websocket/", SOCKET)[0] == 403
    assert ask(port, "/websocket/", SOCKET | {"Origin": f"http://127.0.0.1:{port}"})[0] == 101


def test_uploads_need_an_open_page_and_never_go_through_shinys_files(port):
    assert ask(port, "/upload/unknown/data", method="POST")[0] == 404
    assert ask(port, "/download/unknown/csv")[0] == 404
    assert ask(port, "/session/any/upload/job", method="POST")[0] == 403


def test_at_port_80_a_browser_names_no_port():
    with serving(guarded_as=80) as port:
        ours = {"Host": "127.0.0.1", "Origin": "http://127.0.0.1"}
        assert ask(port, "/", ours)[0] == 200
        assert ask(port, "/websocket/", SOCKET | ours)[0] == 101
        assert ask(port, "/", ours | {"Origin": "http://127.0.0.1:8080"})[0] == 403


def test_it_listens_on_loopback_alone(monkeypatch):
    addresses = []
    monkeypatch.setattr(
        "uvicorn.Server.run",
        lambda _, sockets: addresses.extend(s.getsockname()[0] for s in sockets),
    )
    assert main(["app", "--no-browser"]) == 0
    assert addresses == ["127.0.0.1"]


def test_the_command_serves_until_ctrl_c():
    command = [sys.executable, "-m", "qqarray", "app", "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stderr.readline().split(":")[2].split("/")[0])
            assert ask(port)[0] == 200
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(qqarray.app, "find_spec", lambda name: None)
    assert main(["app"]) == 2
    assert "pip install 'qqarray[app]'" in capsys.readouterr().err
