"""Driving the player in a real browser."""

import base64
import io

import numpy as np
from PIL import Image
from selenium.webdriver import ActionChains

from support import run

MARKUP = '</script><img src=x onerror="document.title=1"><!--$data'
BLOCK = {"shape": "rectangle", "center": [50, 80], "size": [20, 10]}


class Page:
    def __init__(self, browser):
        self.browser = browser

    def __getitem__(self, name):
        self.settle()
        return self.browser.find_element("id", name)

    def settle(self):
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )

    def press(self, *keys):
        """To whatever has the focus."""
        ActionChains(self.browser, 0).send_keys(*keys).perform()
        self.settle()

    def pixels(self):
        self.settle()
        text = self.browser.execute_script("return element('scene').toDataURL()").partition(",")[2]
        return np.array(Image.open(io.BytesIO(base64.b64decode(text))))

    def spot(self, colour):
        """The rows and columns of the pixels of this colour."""
        return np.argwhere((self.pixels() == (*bytes.fromhex(colour), 255)).all(axis=2))

    def mouse(self, row, column):
        """The pointer, at this pixel of the canvas."""
        canvas = self["scene"]
        way = column - canvas.size["width"] / 2, row - canvas.size["height"] / 2
        return ActionChains(self.browser, 0).move_to_element_with_offset(canvas, *map(round, way))


def pair(**keys):
    """A mast, and a node that is Forced towards it along y = 50."""
    place = [50] * ("z" in keys)
    nodes = [
        {"name": MARKUP, "positions": [[10, 50, *place]], "static": True},
        {"name": "b", "positions": [[90, 50, *place]], "speeds": 5, "headings": "pi"},
    ]
    return run("binding-cm", nodes=nodes, obstacles=[BLOCK], duration=8, **keys)
