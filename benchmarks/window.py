"""How quickly the window answers: python -m benchmarks.window"""

import argparse
import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import clinical_cases, hypervolume, machine
from brachyplan.cli.entry import collect_seldom
from installer.screen import virtual_screen


class Stopwatch:
    """Runs the event loop, and notes the longest time for which it did not turn."""

    def __init__(self):
        self.longest_stall_ms = 0

    def run_until(self, is_done):
        from PySide6.QtCore import QEventLoop, Qt, QTimer

        loop, timer = QEventLoop(), QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
        began = last = time.perf_counter()
        was_done = False

        def tick():
            nonlocal last, was_done
            self.longest_stall_ms = max(self.longest_stall_ms, 1000 * (time.perf_counter() - last))
            last = time.perf_counter()
            was_done = was_done or is_done()  # a timer may start new work before the loop has ended
            if was_done or last - began > 120:
                loop.quit()

        timer.timeout.connect(tick)
        timer.start()
        loop.exec()
        timer.stop()
        if not was_done:
            raise TimeoutError("the window did not get there in two minutes")
        return last - began

    def time_action(self, action, is_done):
        """The action runs inside the loop, as a click's would, so that its own time counts as a stall."""
        from PySide6.QtCore import QTimer

        started = []
        QTimer.singleShot(0, lambda: (action(), started.append(True)))
        return self.run_until(lambda: started and is_done())


def shown_window(size):
    from brachyplan.gui.main_window import MainWindow

    window = MainWindow()
    window.resize(*size)
    window.show()
    Stopwatch().run_until(lambda: window.windowHandle().isExposed() and not window.tasks.worker.is_busy())
    return window


def follow_limits(window):
    """Tighten the limit that decides LSI by 2, 4 and 6 %, and undo each. Returns the median times from the change."""
    from brachyplan.evaluation.outcome import least
    from brachyplan.model.protocol.criterion import Use

    session, limits, watch, times_s = window.session, window.limits, Stopwatch(), []
    criterion = least(session.plan.outcomes, Use.SPARING).criterion

    def is_idle():
        return limits.is_settled and not window.tasks.worker.is_busy() and window.workstation.views.is_settled

    def change(share):
        limit = criterion.limit
        limits.set(session.case.criteria.index(criterion), f"{share * limit.value:.1f}", limit.unit, object())
        limits.release()

    for share in (0.98, 0.96, 0.94):
        before, runs = session.front, len(session.fronts)
        moved_s = watch.time_action(partial(change, share), lambda before=before: session.front is not before)
        scored_s = moved_s + watch.run_until(lambda runs=runs: len(session.fronts) > runs)
        times_s.append((moved_s, scored_s, scored_s + watch.run_until(lambda: not session.is_searching)))
        watch.time_action(window.commands.undo.trigger, is_idle)
    return f"{' / '.join(f'{time_s:.2f}' for time_s in np.median(times_s, axis=0))} s ({watch.longest_stall_ms:.0f} ms)"


def measure(application, folder, size, scratch):
    import brachyplan

    window = shown_window(size)
    session, worker, views = window.session, window.tasks.worker, window.workstation.views
    importing, optimising, exporting = Stopwatch(), Stopwatch(), Stopwatch()
    importing.time_action(lambda: window.documents.open(folder), application.activeModalWidget)
    first_plans_s = optimising.time_action(application.activeModalWidget().confirm.click, lambda: session.front)
    usable_s = first_plans_s + optimising.run_until(lambda: session.fronts)
    optimising.run_until(lambda: not worker.is_busy() and views.is_settled)
    watched, following = session.workspace, follow_limits(window)

    def painted_ms(change):
        began = time.perf_counter()
        change()
        application.processEvents()
        application.processEvents()  # the charts ask for their repaint in a second round
        return 1000 * (time.perf_counter() - began)

    changes_ms, repaints_ms = [], []
    for number in np.random.default_rng(0).permutation(len(session.front.plans))[:60] + 1:
        changes_ms.append(painted_ms(lambda number=number: session.select_number(int(number))))
        repaints_ms.append(painted_ms(window.update))

    window.commands.fine_tune.trigger()
    Stopwatch().run_until(lambda: window.editor.is_settled and views.is_settled)
    editor, dwell = window.editor, int(session.plan.plan.dwell_times_s.argmax())
    beside_mm, drags_ms = session.case.implant.positions_mm[dwell] + np.array([7, 0, 0]), []
    for drag in (
        lambda step: editor.drag_time(dwell, 0.3 * step),
        lambda step: editor.drag_needle(dwell, 0.8 + step / 50),
        lambda step: editor.drag_isodose(100, beside_mm + step / 10),
    ):
        drags_ms.append(np.median([painted_ms(partial(drag, step)) for step in range(20)]))
        editor.release()
        Stopwatch().run_until(lambda: editor.is_settled and views.is_settled)
    repair_s = Stopwatch().time_action(editor.repair, lambda: not worker.is_busy("repairing"))

    exporting.time_action(window.commands.export.trigger, application.activeModalWidget)
    dialog = application.activeModalWidget()
    dialog.folder.setText(tempfile.mkdtemp(dir=scratch))
    exporting.time_action(dialog.confirm.click, lambda: dialog.files)
    dialog.close()
    window.close_without_asking()
    unwatched = brachyplan.optimize(watched).front
    share = (
        f"{100 * hypervolume(watched.front.plans) / whole:.1f} %" if (whole := hypervolume(unwatched.plans)) else "–"
    )
    stalls = " / ".join(f"{watch.longest_stall_ms:.0f}" for watch in (importing, optimising, exporting))
    return (
        f"{np.median(changes_ms):.0f} ({np.quantile(changes_ms, 0.95):.0f}) ms | {np.median(repaints_ms):.0f} ms | "
        f"{np.median(changes_ms) / np.median(repaints_ms):.1f} | {' / '.join(f'{ms:.0f}' for ms in drags_ms)} ms | "
        f"{repair_s:.1f} s | {stalls} ms | {first_plans_s:.1f} / {usable_s:.1f} s | {following} | {share}"
    )


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    with virtual_screen(), tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_STATE_HOME"] = scratch
        from PySide6.QtWidgets import QApplication

        from brachyplan.gui.application import prepare
        from brachyplan.workflow.case.demo import write_phantom

        collect_seldom()  # as the program does
        application = QApplication([])
        application.setQuitOnLastWindowClosed(False)
        prepare(application)
        write_phantom(Path(scratch) / "demo")
        cases = {"demo": Path(scratch) / "demo"} | clinical_cases("oncentra-prostate", "vitesse-prostate")
        print(f"{machine()}\n")
        print(
            "| Case | Window | Change of plan: median (95 %) | Bare repaint | Ratio "
            "| Drag: time / needle / isodose | Repair "
            "| Longest stall: import / optimise / export | First plans: preview / exportable "
            "| Changed limit: curve moves / scored front / run ends (longest stall) | Hypervolume against no window |"
        )
        print("|---" * 11 + "|")
        for name, folder in cases.items():
            for size in ((1366, 768), (1920, 1080)):
                print(f"| {name} | {size[0]}×{size[1]} | {measure(application, folder, size, scratch)} |", flush=True)
        application.shutdown()


if __name__ == "__main__":
    main()
