"""Hears what OVITO says only through Qt's log: that it gave up looking for the frames of a file."""

import contextlib
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

_SCAN_FAILURE = re.compile(r'trajectory file "(.*?)" aborted .*? due to an error: "(.*)"', re.DOTALL)

_one_listener = threading.RLock()  # Qt has one handler for the whole process


@contextlib.contextmanager
def complaints_about(names: Sequence[str]) -> Iterator[list[str]]:
    """Collect OVITO's complaints about these files, even if the user has silenced them. Other messages pass on."""
    from PySide6 import QtCore

    complaints: list[str] = []
    category = QtCore.QLoggingCategory.defaultCategory()

    def hear(kind: Any, context: Any, message: str) -> None:
        failure = _SCAN_FAILURE.search(message)
        path = re.sub(r"\\(.)", r"\1", failure[1]) if failure else ""
        if failure and Path(path) in map(Path, names):
            complaints.append(f"{path}: {failure[2]}")
        elif kind == QtCore.QtMsgType.QtInfoMsg and message.startswith(("ERROR:", "Traceback")):
            # So it reports a search that found one frame at most, and a reader in Python adds its traceback.
            complaints.extend(message.split("ERROR:", 1)[1:])
        elif context.category == "default" and kind in silenced:
            pass
        elif callable(earlier):
            earlier(kind, context, message)
        elif sys.stderr is not None:
            print(QtCore.qFormatLogMessage(kind, context, message), file=sys.stderr)

    with _one_listener:
        needed = (QtCore.QtMsgType.QtInfoMsg, QtCore.QtMsgType.QtWarningMsg)
        silenced, earlier = [kind for kind in needed if not category.isEnabled(kind)], None
        try:
            earlier = QtCore.qInstallMessageHandler(hear)
            for kind in silenced:
                category.setEnabled(kind, True)
            yield complaints
        finally:
            for kind in silenced:
                category.setEnabled(kind, False)
            QtCore.qInstallMessageHandler(earlier)
