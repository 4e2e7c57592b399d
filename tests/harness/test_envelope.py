import operator
import pickle

import numpy as np
import pytest

from perfexp.harness.cluster import envelope
from perfexp.harness.cluster.attempts import result_of


def run(function, *arguments):
    return result_of(pickle.dumps((function, arguments)))


def test_whatever_a_task_raises_comes_back_as_a_reason():
    assert run(operator.truediv, 1, 4) == 0.25
    assert run(operator.truediv, 1, 0).reason.startswith("ZeroDivisionError")
    assert run(np.empty, 2**59).reason.startswith("Out of memory")


def test_a_task_from_another_version_is_not_opened(monkeypatch):
    opener = envelope.opener()
    assert opener(pickle.dumps(operator.neg), 1) == -1
    monkeypatch.setattr(envelope, "__version__", "0.0.1")
    with pytest.raises(ImportError, match=r"worker has perfexp 0\.0\.1") as raised:
        opener(b"not even a pickle")
    assert envelope.is_refusal(raised.value)
