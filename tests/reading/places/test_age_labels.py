import numpy as np
import pytest

from epirhythm.reading.vocabulary.ages import spans_of


@pytest.mark.parametrize(
    ("label", "span"),
    [
        ("5–9", (5, 10)),
        ("A05-A14", (5, 15)),
        ("5 bis unter 10 Jahre", (5, 10)),
        ("under 5", (0, 5)),
        ("4 and under", (0, 5)),
        ("<=4", (0, 5)),
        (">84", (85, np.inf)),
        ("85 and over", (85, np.inf)),
        ("Y_GE85", (85, np.inf)),
        ("6-11 months", (0, 1)),
        ("30 days", (0, 1)),
        ("20 weeks", (0, 1)),
        ("18m", (1, 2)),
        ("2 years 6 months", (2, 3)),
        ("6 months to 4 years", (0, 5)),
        (0.5, (0, 1)),
        (999, None),
        (-1, None),
        ("unknown", None),
    ],
)
def test_age_labels(label, span):
    assert spans_of([label]).get(label) == span
