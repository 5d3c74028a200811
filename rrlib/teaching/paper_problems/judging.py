"""Problems on scoring, tracking and comparing: chapters 2, 8 and 9."""

from itertools import product

import numpy as np

from rrlib.teaching.paper_problems.kind import Kind, Problem, Random, n, pick


def reference_rate(rng: Random) -> Problem:
    """The reference of a window."""
    times = 1 + np.r_[0, np.cumsum(rng.integers(3, 7, 5))]
    return Problem(
        f"A window of 32 s holds breaths at {n(*times)} s. Find its reference rate. What would "
        "simply counting the breaths in the window give?",
        "Six breaths enclose five intervals.",
        f"The reference is 60 × 5/{times[-1] - 1} = {n(300 / (times[-1] - 1))}/min. Counting gives "
        f"60 × 6/32 = {n(360 / 32)}/min.",
    )


def scores(rng: Random) -> Problem:
    """MAE, RMSE and the share answered."""
    errors = np.r_[rng.integers(-2, 3, 3), rng.integers(5, 10)]
    return Problem(
        f"A method withholds one window of five. Its errors in the others are {n(*errors)}/min. "
        "Find its MAE, its RMSE and its share answered. What would they be had it withheld the "
        "last too?",
        "A withheld window enters the share answered, and neither error.",
        f"The MAE is {n(abs(errors).mean())} and the RMSE {n(np.sqrt((errors**2).mean()))}/min, at "
        f"80% answered. Without the last they are {n(abs(errors[:3]).mean())} and "
        f"{n(np.sqrt((errors[:3] ** 2).mean()))}/min, at 60%.",
    )


def agreement(rng: Random) -> Problem:
    """Limits of agreement."""
    within, between = np.array(pick(rng, ((3, 4), (4, 3), (5, 12), (12, 5), (8, 6)))) / 5
    bias, sd = pick(rng, (-1.5, -1, -0.5, 0.5, 1)), np.hypot(within, between)
    return Problem(
        f"A method's bias is {n(bias)}/min. Its errors have a standard deviation of "
        f"{n(within)}/min within a person, and {n(between)}/min between people. Find the limits of "
        "agreement.",
        "Variances add. Standard deviations do not.",
        f"Together the standard deviation is {n(sd)}/min, so the limits are {n(bias - 1.96 * sd)} "
        f"and {n(bias + 1.96 * sd)}/min.",
    )


def best_constant(rng: Random) -> Problem:
    """The constant that is hardest to beat."""
    rates = np.sort(rng.choice(np.arange(8, 30), 5, replace=False))
    return Problem(
        f"Five patients breathe steadily at {n(*rates)}/min. Which constant guess has the least "
        "mean absolute error, and what is that error? What is the error of always answering 18?",
        "Moving a guess towards the side with more patients lowers the error.",
        f"The median, {rates[2]}/min, with an error of {n(abs(rates - rates[2]).mean())}/min. "
        f"Answering 18 gives {n(abs(rates - 18).mean())}/min.",
    )


def one_step(rng: Random) -> Problem:
    """Predict and update."""
    sure, switch, odds = pick(rng, (60, 70, 80)), pick(rng, (5, 10, 20)), pick(rng, (2, 4, 5))
    first = (sure * (100 - switch) + (100 - sure) * switch) / 100
    return Problem(
        f"A hidden Markov filter has two candidate rates, and is {sure}% sure of the first. At "
        f"each step the rate switches with a chance of {switch}%. The next window favours the "
        f"second by {odds} to 1. Find the first rate's probability after the prediction, and after "
        "the update.",
        "Predict first: add what stays and what arrives. Then multiply by the likelihoods.",
        f"The prediction is {n(first)}%. The update gives {n(first)} × 1 against {n(100 - first)} "
        f"× {odds}, so the first rate has {n(100 * first / (first + odds * (100 - first)))}%.",
    )


def normal_equations(rng: Random) -> Problem:
    """A canceller with a noisy reference."""
    slow, noise = pick(rng, (1, 2, 3, 4)), pick(rng, (1, 2, 3))
    h = np.linalg.solve([[1 + slow, slow], [slow, slow + noise]], [1, 0])
    return Problem(
        f"One series is b + s, and another is s + e. The breath b has power 1, the slow wave s has "
        f"power {slow} and the noise e has power {noise}, and they are uncorrelated. Write down "
        "the normal equations for one tap on each series, with b as the target, and solve them.",
        "The matrix holds each series' power on its diagonal, and what they share off it.",
        f"They are {1 + slow}h₁ + {slow}h₂ = 1 and {slow}h₁ + {slow + noise}h₂ = 0, so h = "
        f"({n(*h)}). The noise stops the second series from cancelling the slow wave fully.",
    )


def turns(rng: Random) -> Problem:
    """Count the turns of a phase."""
    degrees = pick(rng, range(12, 48, 3))
    return Problem(
        f"The breath's phase, sampled at 4 Hz, advances by {degrees}° at each sample. What is the "
        "breathing rate? What does the count over 30 s give if the phase makes one false extra "
        "turn?",
        "There are 240 samples in a minute, and 360° in a breath.",
        f"The rate is 240 × {degrees}/360 = {n(degrees / 1.5)}/min. One more turn in half a minute "
        f"adds 2/min, which makes {n(degrees / 1.5 + 2)}/min.",
    )


def calibrated(rng: Random) -> Problem:
    """Withholding by a calibrated chance."""
    counts, chances = 100 * rng.integers(2, 8, 3), np.array([1, pick(rng, (5, 8, 10)), 40])
    wrong = counts * chances / 100
    return Problem(
        f"Three groups of {n(*counts)} rows have calibrated chances of being wrong of "
        f"{n(*chances)}%. What share of the answers is wrong if all are given? And if rows over "
        "12% are withheld?",
        "Calibrated means that each chance is the share of its group that is wrong.",
        f"We expect {n(*wrong)} wrong rows, or {n(100 * wrong.sum() / counts.sum())}% of all. "
        f"Without the last group it is {n(100 * wrong[:2].sum() / counts[:2].sum())}%, and "
        f"{n(100 * counts[:2].sum() / counts.sum())}% of the rows are kept.",
    )


def signed_rank(rng: Random) -> Problem:
    """Wilcoxon's test by counting."""
    sizes, rank = np.sort(rng.choice(np.arange(1, 30), 6, replace=False)) / 10, pick(rng, (1, 2, 3))
    differences = rng.permutation(sizes * np.where(np.arange(1, 7) == rank, -1, 1))
    patterns = sum(np.dot(signs, range(1, 7)) <= rank for signs in product((0, 1), repeat=6))
    return Problem(
        f"Six people have the differences {n(*differences)} between two methods. Find W, and the "
        "p-value of Wilcoxon's signed-rank test.",
        "List the sets of ranks from 1 to 6 whose sum is at most W. The empty set is one.",
        f"The negative difference has rank {rank}, so W = {rank}. Of the 64 patterns, {patterns} "
        f"have a sum that small, so p = 2 × {patterns}/64 = {n(patterns / 32)}.",
    )


def holm(rng: Random) -> Problem:
    """Holm's correction."""
    p = np.sort(rng.choice([4, 8, 11, 15, 18, 22, 28, 36, 45], 4, replace=False)) / 1000
    corrected = np.maximum.accumulate(p * [4, 3, 2, 1])
    return Problem(
        f"Four tests give p = {n(*p)}. Apply Holm's correction. How many are significant after it, "
        "and how many after Bonferroni's?",
        "Multiply by 4, 3, 2 and 1, and let no value fall below the one before.",
        f"Holm gives {n(*corrected)}, which leaves {(corrected < 0.05).sum()} under 0.05. "
        f"Bonferroni multiplies all by 4, and leaves {(p < 0.0125).sum()}.",
    )


def f1(rng: Random) -> Problem:
    """The F1 score of a doubled count."""
    true, missed = pick(rng, range(10, 22, 2)), pick(rng, (1, 2, 3))
    return Problem(
        f"A minute holds {true} breaths. Method A finds all but {missed}, and nothing else. Method "
        "B finds them all, and a false one between each pair and after the last. Find each F1 "
        "score.",
        "F1 is twice the hits, over the breaths found plus the true breaths.",
        f"A scores {2 * (true - missed)}/{2 * true - missed} = "
        f"{n(2 * (true - missed) / (2 * true - missed))}. B scores {2 * true}/{3 * true} = 0.667, "
        "though its rate is double the truth.",
    )


def flukes(rng: Random) -> Problem:
    """The chance of a false win."""
    tests = pick(rng, range(3, 19))
    return Problem(
        f"A useless change to a method is tested on {tests} independent cohorts, each at the 0.05 "
        "level. What is the chance of at least one significant result?",
        "Find the chance of none.",
        f"It is 1 − 0.95^{tests} = {n(100 * (1 - 0.95**tests))}%.",
    )


KINDS: dict[int, tuple[Kind, ...]] = {
    2: (reference_rate, scores, agreement, best_constant),
    8: (one_step, normal_equations, turns, calibrated),
    9: (signed_rank, holm, f1, flukes),
}
