"""Simulated data with a known answer, and the model's formulas written plainly."""

from itertools import permutations

import numpy as np
import pandas as pd

from pyindscal._core.transformation import transformation_of


def truth(n=9, m=5, r=2, seed=0, spread=0.8):
    """Centred X with columns of mean square 1, and squared weights whose column sums fall."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, r))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    W = rng.uniform(1 - spread, 1 + spread, (m, r))
    return X, W[:, np.argsort(-W.sum(axis=0))]


def distances(X, W, noise=0.0, seed=0):
    """m × n × n."""
    z = np.triu(np.random.default_rng([seed, 1]).standard_normal((len(W), len(X), len(X))), 1)
    return np.sqrt(np.einsum("ija,ka->kij", (X[:, None] - X) ** 2, W)) * np.exp(noise * (z + z.mT))


def noisy(n=9, m=5, r=2, seed=0, noise=0.1, spread=0.8):
    return distances(*truth(n, m, r, seed, spread), noise, seed)


def scalar_products(D):
    """m × n × n."""
    J = np.eye(D.shape[1]) - 1 / D.shape[1]
    return -0.5 * J @ D**2 @ J


def r_stack(D):
    """n × n × m."""
    return np.moveaxis(scalar_products(D), 0, -1)


def strain(D, X, W, normalize=True):
    B = scalar_products(D)
    if normalize:
        B = B / np.linalg.norm(B, axis=(1, 2), keepdims=True)
    return ((B - np.einsum("ia,ka,ja->kij", X, W, X)) ** 2).sum() / (B**2).sum()


def with_gaps(D, share, seed=0):
    blank = np.triu(np.random.default_rng(seed).random(D.shape) < share, 1)
    return np.where(blank | blank.mT, np.nan, D)


def matched(found, wanted):
    """`found` with its columns in the order and signs of `wanted`."""
    options = [found[:, list(order)] for order in permutations(range(found.shape[1]))]
    best = max(options, key=lambda X: np.abs((X * wanted).sum(axis=0)).sum())
    return best * np.sign((best * wanted).sum(axis=0))


def long_file(path):
    """The m × n × n distances of a long CSV file, read without the product, and the subjects."""
    table = pd.read_csv(path)
    subjects = pd.Index(table.subject.unique())
    objects = pd.Index(pd.unique(table[["item1", "item2"]].to_numpy().ravel()))
    D = np.zeros((len(subjects), len(objects), len(objects)))
    D[
        subjects.get_indexer(table.subject),
        objects.get_indexer(table.item1),
        objects.get_indexer(table.item2),
    ] = table.value
    return D + D.mT, list(subjects)


def transformation(level, ties="primary"):
    return transformation_of({"level": level, "ties": ties})


def prepare(data, level, ties="primary"):
    return transformation(level, ties).prepare(data)


def preferences(people=30, items=10, *, noise=0.15, missing=0.0, seed=0):
    """Simulate answers on a scale of each person's own. Also give the people and the items."""
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(size=(people, 2)), rng.normal(size=(items, 2))
    d = np.linalg.norm(X[:, None] - Y, axis=2) * rng.lognormal(0, noise, (people, items))
    values = rng.uniform(0, 3, (people, 1)) + rng.uniform(1, 3, (people, 1)) * d
    return np.where(rng.random(d.shape) < missing, np.nan, values), X, Y


def prepared(model, data):
    """The problem that `model` makes of `data`."""
    return model._options(data).prepare(data)[0]


def choices(X, W, each, kind="reference", seed=0):
    """Simulate `each` trials a subject by Luce's rule. Gives the columns first, second, third and subject."""
    rng, k = np.random.default_rng([seed, 2]), np.arange(len(W)).repeat(each)
    shown = rng.random((len(k), len(X))).argsort(axis=1)[:, :3]
    orders = np.array([[0, 1, 2], [0, 2, 1], [1, 2, 0]])[: 3 if kind == "odd" else 2]
    d = np.array([np.sqrt((W[k] * (X[shown[:, a]] - X[shown[:, b]]) ** 2).sum(1)) for a, b, _ in orders])
    chosen = orders[(rng.gumbel(size=d.shape) - d).argmax(axis=0)]
    return (*np.take_along_axis(shown, chosen, axis=1).T, k)
