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
def serving(workspaces=None, guarded_as=None):
    """Gives the port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        app = make_app(guarded_as or port, None, workspaces)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None))
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        wait_for(lambda: server.started)
        try:
            yield port
        finally:
            server.should_exit = True
            thread.join()


class Page:
    def __init__(self, browser, port, height=768):
        self.browser = browser
        size = {"width": 1366, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(f"http://127.0.0.1:{port}/")
        self.settle()

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def control(self, label):
        return self.find(f'[aria-label="{label}"]')

    def text(self, section):
        return self.find(f"#{section}").text

    def settle(self):
        wait_for(lambda: self.browser.find_elements("css selector", "body[aria-busy=false]"))

    def reload(self):
        self.browser.refresh()
        self.settle()

    def click(self, words):
        self.browser.find_element("xpath", f"//button[normalize-space() = '{words}']").click()
        self.settle()

    def drop(self, path, selector="h1"):
        """As from the desktop, onto any part of the page."""
        box = self.find(selector).rect
        self.browser.execute_script("scrollTo(0, 0)")
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for step in ["dragEnter", "dragOver", "drop"]:
            event = {"type": step, "x": box["x"] + 5, "y": box["y"] + 5, "data": data}
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent", event)
        wait_for(lambda: self.browser.find_elements("css selector", "body[aria-busy=true]"))
        self.settle()

    def upload(self, path, purpose="data"):
        self.find(f"input[data-name={purpose}]").send_keys(str(path))
        self.settle()

    def choose(self, label, value):
        Select(self.control(label)).select_by_value(value)
        self.settle()

    def type(self, label, text):
        self.control(label).send_keys(text, Keys.ENTER)
        self.settle()

    def press(self, label):
        self.type(label, "")
