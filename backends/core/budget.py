"""The work that an attempt may take. It is never counted in seconds, so a plan is repeatable."""

from __future__ import annotations

import math


class Budget:
    """`work` is in visits to an arc, and `text` says how much that is."""

    def __init__(self, work: float, text: str) -> None:
        self.work, self.text, self.is_spent = work, text, False

    def is_exceeded_by(self, forecast: float) -> bool:
        """Once it has been, it stays so."""
        self.is_spent = self.is_spent or forecast > self.work
        return self.is_spent


UNLIMITED = Budget(math.inf, "")
