import weakref

import pytest

from mottrack.core.frame import Frame
from mottrack.trackers.spa.sharing import SharedProcess

CALLS = []


class Summing:
    total = 0

    def __call__(self, frame, value):
        CALLS.append(value)
        self.total += value
        return Sum(frame._with_image(None), self.total)


class Sum:
    def __init__(self, frame, total):
        self.frame, self.total = frame, total


def summing():
    process = SharedProcess(Summing(), "sum", lambda result: result.frame)
    return lambda frame, value: process(frame, value, value)


def frames():
    CALLS.clear()
    return [Frame(None, number) for number in range(1, 41)]


def test_company_computes_once_and_kept_frames_keep_no_results():
    company, kept = [summing() for _ in range(3)], frames()
    results = [weakref.ref(one(frame, 1)) for frame in kept for one in company]
    assert len(CALLS) == 40
    assert [result().total for result in results if result()] == [40] * 3


@pytest.mark.parametrize("parting", [1, 2, 17, 18, 30])
@pytest.mark.parametrize("first_differs", [True, False])
def test_one_whose_input_differs_goes_its_own_way(parting, first_differs):
    company, odd = [summing() for _ in range(3)], 0 if first_differs else 2
    for frame in frames():
        values = [1 + 100 * (index == odd and frame.number == parting) for index in range(3)]
        totals = [one(frame, value).total for one, value in zip(company, values, strict=True)]
    assert totals == [40 + 100 * (index == odd) for index in range(3)]


@pytest.mark.parametrize("together", [0, 1, 20])
@pytest.mark.parametrize("lead", [1, 2, 19])
def test_one_that_falls_behind_gets_the_same(together, lead):
    first, second, kept = summing(), summing(), frames()
    turns = [(number + lead * (one is second and number >= together), number, one is second, one)
             for one in (first, second) for number in range(40)]  # fmt: skip
    for _, number, _, one in sorted(turns):
        assert one(kept[number], 1).total == number + 1
