"""Models of other kinds than the tuning half's. The seed draws the rows and the start."""

from functools import partial

import numpy as np
from scipy.special import expit, softmax
from sklearn import datasets

from ..fits import sample, with_ones
from ..problem import Array, Evaluation, Family, Problem


def standardized(features: Array) -> Array:
    return (features - features.mean(0)) / features.std(0)


def robust_regression(seed: int) -> Problem:
    """Student's t with four degrees of freedom, on features in their own units, with the logarithm of its scale."""
    features, y = sample(partial(datasets.load_diabetes, scaled=False), seed, 400)
    a = with_ones(features)

    def objective(x: Array) -> Evaluation:
        z = (a @ x[:-1] - y) * np.exp(-x[-1])
        pull = 5 * z / (4 + z * z)
        return 2.5 * np.log1p(z * z / 4).sum() + y.size * x[-1], np.r_[a.T @ pull * np.exp(-x[-1]), y.size - pull @ z]

    return Problem(objective, np.r_[np.zeros(10), y.mean(), np.log(y.std())], budget=300)


def factor_analysis(seed: int) -> Problem:
    """Four factors, and a variance of its own for each feature, which may end on its bound."""
    correlation = np.corrcoef(sample(datasets.load_breast_cancer, seed, 400)[0].T)

    def objective(x: Array) -> Evaluation:
        loadings = x[30:].reshape(30, 4)
        inverse = np.linalg.inv(loadings @ loadings.T + np.diag(x[:30]))
        slopes = inverse - inverse @ correlation @ inverse
        f = np.sum(inverse * correlation) - np.linalg.slogdet(inverse)[1]
        return f, np.r_[np.diag(slopes), (2 * slopes @ loadings).ravel()]

    start = np.r_[np.full(30, 0.5), np.random.default_rng(seed).normal(0, 0.3, 120)]
    return Problem(objective, start, np.r_[np.full(30, 0.005), np.full(120, -np.inf)], budget=300)


def neighbours(seed: int) -> Problem:
    """Neighbourhood components: the map to a plane in which most points are nearest to their own class."""
    features, labels = sample(datasets.load_wine, seed, 150)
    a, alike = standardized(features), labels[:, None] == labels

    def objective(x: Array) -> Evaluation:
        points = a @ x.reshape(13, 2)
        squares = np.sum((points[:, None] - points) ** 2, 2)
        choice = softmax(np.diag(np.full(len(a), -np.inf)) - squares, 1)
        right = np.sum(choice * alike, 1, keepdims=True)
        weights = choice * (alike - right)
        weights += weights.T
        return x @ x / 4 - right.sum(), x / 2 + 2 * (a.T @ (np.diag(weights.sum(1)) - weights) @ points).ravel()

    return Problem(objective, np.random.default_rng(seed).normal(0, 0.2, 26), tolerance=1e-4)


def item_response(seed: int) -> Problem:
    """An ability for each picture, and a slope and a threshold for each pixel, which is dark or not."""
    answers = sample(datasets.load_digits, seed, 400)[0] > 7

    def objective(x: Array) -> Evaluation:
        abilities, slopes, thresholds = np.split(x, [400, 464])
        scores = np.outer(abilities, slopes) - thresholds
        error, prior = expit(scores) - answers, np.r_[abilities, x[400:] / 9]
        f = np.sum(np.logaddexp(0, scores) - answers * scores) + x @ prior / 2
        return f, prior + np.r_[error @ slopes, abilities @ error, -error.sum(0)]

    return Problem(objective, np.random.default_rng(seed).normal(0, 0.3, 528), tolerance=1e-3)


def kernel_machine(seed: int) -> Problem:
    """The dual of a support vector machine with a Gaussian kernel. Most variables end on a bound."""
    features, labels = sample(datasets.load_breast_cancer, seed, 400)
    a, signs = standardized(features), 2 * labels - 1
    hessian = np.outer(signs, signs) * (1 + np.exp(-np.sum((a[:, None] - a) ** 2, 2) / 60))

    def objective(x: Array) -> Evaluation:
        margins = hessian @ x
        return x @ margins / 2 - x.sum(), margins - 1

    return Problem(objective, np.zeros(400), 0.0, 10.0, tolerance=1e-3)


def canonical_tensor(seed: int) -> Problem:
    """A stack of pictures as a sum of six outer products."""
    data = sample(datasets.load_digits, seed, 100)[0].reshape(-1, 8, 8)

    def objective(x: Array) -> Evaluation:
        u, v, w = np.split(x.reshape(-1, 6), [100, 108])
        error = np.einsum("ir,jr,kr->ijk", u, v, w) - data
        by_pixel = np.tensordot(error, u, (0, 0))
        slopes = np.r_[
            np.einsum("ijk,jr,kr->ir", error, v, w), np.sum(by_pixel * w, 1), np.sum(by_pixel * v[:, None], 0)
        ]
        return (np.sum(error**2) + x @ x) / 2, slopes.ravel() + x

    return Problem(objective, np.random.default_rng(seed).normal(0, 0.5, 696), budget=300)


FITS: Family = {
    f.__name__: f
    for f in (robust_regression, factor_analysis, neighbours, item_response, kernel_machine, canonical_tensor)
}
