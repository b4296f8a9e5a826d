"""An ordinary Firefox, behind as much of playwright's page as the tests use.

Playwright drives only its own build of Firefox reliably, so this one is driven by Mozilla's Marionette.
"""

import os
import socket
from types import SimpleNamespace

from marionette_driver import Wait
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

KEYS = {"Tab": Keys.TAB, "ArrowDown": Keys.ARROW_DOWN, "ArrowLeft": Keys.ARROW_LEFT}


class Firefox:
    def __init__(self, program, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.driver = Marionette(
            port=port,
            bin=os.path.realpath(program),
            headless=True,
            workspace=folder,
            gecko_log=folder,
            app_args=["--offline", "--remote-allow-system-access"],  # the second lets preferences be set
            prefs={"network.dns.disabled": True},  # else it looks for its maker's services
        )
        self.driver.start_session()
        self.place = (0, 0)
        self.mouse = SimpleNamespace(
            move=self._move,
            wheel=self._wheel,
            click=lambda x, y: self._pointer().pointer_move(round(x), round(y)).click().perform(),
            down=lambda: self._pointer().pointer_down().perform(),
            up=lambda: self._pointer().pointer_up().perform(),
        )
        self.keyboard = SimpleNamespace(type=self._keys, press=self._keys)

    def open(self, path, width=1200, scripts=True):
        self.driver.set_pref("javascript.enabled", scripts)
        self.driver.set_window_rect(width=width, height=900)
        self.driver.navigate(path.as_uri())
        return self

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}", sandbox=None)

    def eval_on_selector_all(self, selector, function):
        return self.evaluate(f"({function})([...document.querySelectorAll({selector!r})])")

    def wait_for_function(self, function):
        Wait(self.driver, timeout=30).until(lambda _: self.evaluate(f"({function})()"))

    def inner_text(self, selector):
        return self.eval_on_selector_all(selector, "([first]) => first.innerText")

    def is_visible(self, selector):
        return self.eval_on_selector_all(selector, "([first]) => first.checkVisibility()")

    def focus(self, selector):
        self.eval_on_selector_all(selector, "([first]) => first.focus()")

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def fill(self, selector, text):
        (box := self.driver.find_element("css selector", selector)).clear()
        box.send_keys(text)

    def select_option(self, selector, label):
        options = self.driver.find_elements("css selector", f"{selector} option")
        next(option for option in options if option.get_property("text") == label).click()

    def touch(self, *paths):
        """Put a finger down at the start of each path, move them together, and lift them."""
        fingers = [self._pointer("touch", k) for k in range(len(paths))]
        for finger, (start, *rest) in zip(fingers, paths, strict=True):
            finger.pointer_move(*map(round, start)).pointer_down()
            for place in rest:
                finger.pointer_move(*map(round, place))
            finger.pointer_up()
        self.driver.actions.perform([finger.dict for finger in fingers])

    def _pointer(self, kind="mouse", number=0):
        return self.driver.actions.sequence("pointer", f"{kind}{number}", {"pointerType": kind})

    def _move(self, x, y):
        self.place = round(x), round(y)
        self._pointer().pointer_move(*self.place).perform()

    def _wheel(self, across, down):
        self.driver.actions.sequence("wheel", "wheel").scroll(*self.place, across, down).perform()

    def _keys(self, keys):
        self.driver.actions.sequence("key", "keyboard").send_keys(KEYS.get(keys, keys)).perform()
