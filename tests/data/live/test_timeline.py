import pytest

from mottrack.data.live.timeline import LiveTimeline


def placed(timeline, stamps, arrivals):
    return [timeline.place(*one) or timeline.time for one in zip(stamps, arrivals, strict=True)]


@pytest.mark.parametrize(
    ("stamps", "is_recording", "expected"),
    [
        ([7, 7.1, 7.4, 7.5], False, [0, 0.1, 0.4, 0.5]),
        ([7, 7, 2, 2.2], False, [0, 0.1, 0.2, 0.4]),
        ([7, 7.1, 3607, 3607.1], False, [0, 0.1, 0.2, 0.3]),
        ([7, 7.1, 67, 67.1], True, [0, 0.1, 60, 60.1]),
        ([None] * 4, False, [0, 0.2, 0.225, 0.5]),
        ([None] * 4, True, [0, 0.1, 0.2, 0.3]),
    ],
    ids=["dropped", "backwards", "clock set", "pause", "by arrival", "untimed recording"],
)
def test_time_only_advances(stamps, is_recording, expected):
    timeline = LiveTimeline(10, is_stated=False, is_recording=is_recording)
    assert placed(timeline, stamps, [50, 50.2, 50.2, 50.475]) == pytest.approx(expected)


def test_a_break_counts_the_frames_that_were_missed():
    timeline = LiveTimeline(10, is_stated=False, is_recording=False)
    placed(timeline, [0, 0.1], [50, 50.1])
    timeline.interrupt()
    assert (placed(timeline, [0, 0.1], [53.1, 53.2]), timeline.number) == (pytest.approx([3.1, 3.2]), 33)


@pytest.mark.parametrize(("is_stated", "fps"), [(False, 5), (True, 25)])
def test_the_rate_is_measured_unless_it_is_stated(is_stated, fps):
    timeline = LiveTimeline(25, is_stated=is_stated, is_recording=False)
    placed(timeline, [None] * 15, [k / 5 for k in range(15)])
    assert timeline.fps == pytest.approx(fps)
