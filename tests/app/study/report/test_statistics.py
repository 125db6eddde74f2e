"""Worked examples from the manuals of R and SciPy, and independent routes to the same answers.

The ANOVA's figures are those in R's own tests/Examples/stats-Ex.Rout.save.
"""

from itertools import product

import numpy as np
import pytest
from scipy import linalg, stats

from app.study.report import statistics
from app.study.report.statistics import PAIRED_T, WILCOXON, StatisticalTest
from tests.app.study.report.examples import REACTION_TIMES, ROUNDING_TIMES


def printed(value):
    """Equal to within the last digit of a number as it was printed."""
    digits, _, exponent = value.partition("e")
    return pytest.approx(
        float(value), abs=0.51 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    )


def test_one_way_anova_of_maxwell_and_delaney():
    (found,) = statistics.anova(REACTION_TIMES.reshape(10, 6, 1))
    assert (found.statistic, found.epsilon) == (printed("38.028"), printed("0.4855"))
    assert (found.p_uncorrected, found.p) == (printed("4.4711e-15"), printed("2.532e-08"))
    assert (found.df1, found.df2) == pytest.approx((5 * found.epsilon, 45 * found.epsilon))


def test_two_way_anova_of_maxwell_and_delaney():
    published = {
        "condition": ("33.766", "1.000", "0.00025597", "0.00025597"),
        "task": ("40.719", "0.9616", "2.0868e-07", "3.4017e-07"),
        "condition × task": ("45.31", "0.904", "9.4241e-08", "3.4539e-07"),
    }
    found = {
        f.effect: (f.statistic, f.epsilon, f.p_uncorrected, f.p) for f in statistics.anova(REACTION_TIMES)
    }
    assert found == {effect: tuple(map(printed, values)) for effect, values in published.items()}


@pytest.mark.parametrize("shape", [(7, 3, 3), (6, 3, 6), (9, 4, 2), (5, 2, 2)])
def test_anova_equals_the_test_of_orthonormal_contrasts(shape):
    """The published example has a factor of two levels, for which the interaction's epsilon is an easy case."""
    n, conditions, tasks = shape
    rng = np.random.default_rng(sum(shape))
    cube = rng.normal(size=shape) * rng.uniform(0.3, 3, shape[1:]) + rng.normal(size=shape[1:])
    between, over = (linalg.helmert(conditions), linalg.helmert(tasks)), (np.ones(conditions), np.ones(tasks))
    contrasts = np.kron(between[0], over[1]), np.kron(over[0], between[1]), np.kron(*between)
    for found, contrast in zip(statistics.anova(cube), contrasts, strict=True):
        scores, df = cube.reshape(n, -1) @ contrast.T, len(contrast)
        spread = np.atleast_2d(np.cov(scores.T))
        f, epsilon = (
            n * (scores.mean(0) ** 2).sum() / spread.trace(),
            spread.trace() ** 2 / (df * (spread**2).sum()),
        )
        p = stats.f.sf(f, df * epsilon, df * (n - 1) * epsilon)
        assert (found.statistic, found.epsilon, found.p) == pytest.approx((f, epsilon, p)), found.effect


def test_friedman_of_hollander_and_wolfe():
    found = statistics.friedman(ROUNDING_TIMES)
    assert (found.statistic, found.df1, found.p) == (printed("11.143"), 2, printed("0.003805"))


def test_wilcoxon_of_the_depression_scale():
    first = [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30]
    second = [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29]
    found = statistics.paired(WILCOXON, "", np.transpose([first, second]))
    assert (found.statistic, found.p) == (45 - 40, printed("0.03906"))  # R gives the larger sum of ranks
    assert found.effect_size == pytest.approx((40 - 5) / 45)


def test_wilcoxon_of_the_corn_plants_in_scipys_manual():
    differences = [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]
    found = statistics.paired(WILCOXON, "", np.transpose([differences, np.zeros(15)]))
    assert (found.statistic, found.p) == (24, printed("0.041259765625"))


@pytest.mark.parametrize("n", [10, 25])
def test_wilcoxon_with_ties_and_zeros_equals_scipys(n):
    pair = np.random.default_rng(n).integers(1, 8, (n, 2)).astype(float)
    differences = pair[:, 0] - pair[:, 1]
    found = statistics.paired(WILCOXON, "", pair / 3)  # thirds, whose differences tie only after rounding
    assert (found.statistic, found.p) == pytest.approx(tuple(stats.wilcoxon(differences[differences != 0])))


def test_paired_t_and_its_interval_equal_scipys():
    found, expected = (
        statistics.paired(PAIRED_T, "", ROUNDING_TIMES[:, 1:]),
        stats.ttest_rel(*ROUNDING_TIMES.T[1:]),
    )
    assert (found.statistic, found.df1, found.p) == pytest.approx((expected.statistic, 21, expected.pvalue))
    assert (found.low, found.high) == pytest.approx(tuple(expected.confidence_interval()))


def test_shares_and_votes_equal_scipys_and_a_count():
    for count in (0, 3, 12):
        expected = stats.binomtest(count, 12).proportion_ci(method="wilson")
        assert statistics.share_interval(count / 12, 12) == pytest.approx(tuple(expected))
    as_lopsided = sum(abs(sum(votes) - 4) >= 3 for votes in product((0, 1), repeat=8))
    assert statistics.preference("", 7, 1).p == pytest.approx(as_lopsided / 2**8)


@pytest.mark.parametrize(
    ("method", "expected"), [("holm", [0.04, 0.09, None, 0.09]), ("bonferroni", [0.04, 0.16, None, 0.12])]
)
def test_a_pair_that_could_not_be_tested_still_counts_in_the_correction(method, expected):
    family = [StatisticalTest(WILCOXON, "", 9, p=p) for p in (0.01, 0.04, None, 0.03)]
    assert [each.p for each in statistics.corrected(family, method)] == pytest.approx(expected)


def every_test(table):
    pairs = [statistics.paired(test, "", table[:, :2]) for test in (PAIRED_T, WILCOXON)]
    return [*statistics.anova(table[:, :, None]), statistics.friedman(table), *pairs]


def test_whoever_lacks_a_value_is_left_out_of_the_tests_that_need_it():
    table = ROUNDING_TIMES.copy()
    table[0, 2] = np.nan
    assert every_test(table) == [*every_test(ROUNDING_TIMES[1:])[:2], *every_test(ROUNDING_TIMES)[2:]]


@pytest.mark.parametrize(
    "table",
    [ROUNDING_TIMES[:4], ROUNDING_TIMES[:1], np.full((9, 3), np.nan), np.ones((9, 3)), np.zeros((9, 3))],
)
def test_too_little_data_or_none_that_differs_gives_a_sentence(table):
    for found in every_test(table):
        assert found.p is None and found.why_not.endswith(".")


def test_rank_tests_count_only_those_whose_values_differ():
    _, friedman, _, wilcoxon = every_test(np.vstack([np.ones((16, 3)), [[0, 1, 1]] * 4]))
    assert friedman.why_not.startswith("Only 4 of 20") and wilcoxon.why_not.startswith("Only 4 of 20")


def test_a_difference_that_is_the_same_for_everyone_is_not_infinitely_significant():
    anova, _, paired_t, wilcoxon = every_test(0.1 * np.arange(8)[:, None] + [0.0, 0.7, 1.1])
    assert "No variance" in anova.why_not and "No variance" in paired_t.why_not
    assert wilcoxon.p == pytest.approx(2 / 2**8)


def test_four_who_differ_prove_nothing_by_any_test_or_interval():
    """The exact p is 2/16. The t-test and the ANOVA would give 0.042."""
    found = every_test(np.vstack([np.ones((16, 3)), [[0, 1, 1]] * 4]))
    assert all(each.why_not.startswith("Only 4 of 20") and each.low is None for each in found)


def test_the_interval_of_a_difference_stays_within_what_is_possible():
    found = statistics.paired(WILCOXON, "", np.array([[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]]), widest=1.0)
    assert (found.low, found.high) == (-1, 1)
