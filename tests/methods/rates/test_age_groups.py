from epirhythm.methods.rates.age_groups import STANDARDS


def test_the_standards_add_up_as_published():
    totals = {name: sum(map(int, text.split())) for name, (_, text) in STANDARDS.items()}
    assert totals == {"who": 100_035, "european": 100_000}
