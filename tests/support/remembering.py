"""Many tests ask an oracle about the same seeded problems, once for each algorithm."""

import hashlib
import pickle
from functools import wraps


def remembered(oracle):
    """Cache by the contents of the arguments, which may change. The answers must be immutable."""
    answers = {}

    @wraps(oracle)
    def ask(*problem):
        key = hashlib.sha256(pickle.dumps(problem)).digest()
        if key not in answers:
            answers[key] = oracle(*problem)
        return answers[key]

    return ask
