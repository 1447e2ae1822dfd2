"""Importing a library that is needed only now and then."""

from __future__ import annotations

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from threading import Lock

_lock = Lock()


def import_scipy_alone() -> None:
    """Import the package `scipy`, and none of its subpackages.

    Pyomo hooks `import scipy` to load `scipy.stats` and more, which takes longer than most solves.
    Without the hook, it loads them if and when it uses SciPy itself.
    """
    with _lock:
        if "scipy" in sys.modules or (spec := PathFinder.find_spec("scipy")) is None:
            return
        if spec.loader is not None:
            sys.modules["scipy"] = module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules["scipy"])
            except BaseException:
                del sys.modules["scipy"]
                raise
