"""What runs in the renderer's process. The window imports this module too, so VTK is not imported at its top."""

import multiprocessing
import os
import signal
import threading

from brachyplan.gui.views.scene.content import Request


def serve_the_window() -> None:
    """Set the renderer's process up: it yields to the search, leaves Ctrl-C to the window, and ends with it."""
    if hasattr(os, "nice"):
        os.nice(10)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_the_window() -> None:
        if window := multiprocessing.parent_process():
            window.join()
            os._exit(0)

    threading.Thread(target=end_with_the_window, daemon=True).start()


def render(request: Request) -> bytes:
    """Draw a frame, and return its RGB rows from the bottom up."""
    from brachyplan.gui.views.scene.renderer import the_renderer

    return the_renderer().draw(request)
