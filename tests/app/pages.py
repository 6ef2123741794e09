"""The app on a free port of this machine, and a user who works its page."""

import contextlib
import socket
import threading
import time

import uvicorn
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from qqarray.app.server import make_app


def wait_for(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "It never happened."
        time.sleep(0.02)
    return found


@contextlib.contextmanager
def serving(workspaces=None):
    """Gives the port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        server = uvicorn.Server(uvicorn.Config(make_app(port, None, workspaces), log_config=None))
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        wait_for(lambda: server.started)
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join()


class Page:
    def __init__(self, browser, port, height=720):
        self.browser = browser
        size = {"width": 1280, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(f"http://127.0.0.1:{port}/")
        wait_for(lambda: browser.find_elements("css selector", "input[type=file]"))
        self.settle()

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def control(self, label):
        return self.find(f'[aria-label="{label}"]')

    def text(self, section):
        return self.find(f"#{section}").text

    def settle(self):
        for _ in range(2):  # the sections arrive just after the server says that it is idle
            wait_for(lambda: not self.browser.find_elements("css selector", "html.shiny-busy"))
            time.sleep(0.15)

    def upload(self, path, slot="data"):
        self.find(f"input[data-name={slot}]").send_keys(str(path))
        self.settle()

    def choose(self, label, value):
        Select(self.control(label)).select_by_value(value)
        self.settle()

    def type(self, label, text):
        self.control(label).send_keys(text, Keys.ENTER)
        self.settle()

    def press(self, label):
        self.type(label, "")
