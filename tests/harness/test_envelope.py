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
    sealed = envelope.sealed(operator.neg, 1)
    assert eval(envelope.OPEN, sealed) == -1
    monkeypatch.setattr(envelope, "__version__", "0.0.1")
    with pytest.raises(envelope.WrongVersionError) as raised:
        eval(envelope.OPEN, sealed)
    assert envelope.other_version(raised.value).startswith("perfexp 0.0.1")
    assert envelope.other_version(ModuleNotFoundError(name="mine")) is None
