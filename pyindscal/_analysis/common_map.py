"""What the common map of the pooled answers tells: their direction, and how many dimensions people share."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyindscal._methods.likelihood.engine import Answers, Fold, enough
from pyindscal._methods.likelihood.problem import affordable, common_maps, is_chained
from pyindscal._numerics.record import Array
from pyindscal._utils.parallel import run_tasks

MOST_DIMENSIONS = 15
_STARTS = 4
# A dimension counts if it raises the ratio of predicted to unpredicted variance by this share. The least
# unpredicted share keeps precise data from gaining a dimension that only mends the shape of the curve.
_NEGLIGIBLE, _LEAST_UNPREDICTED = 0.02, 0.05
_PATIENCE = 2  # dimensions in a row that add nothing; real data have had a useless second and a useful third
# In standard errors of a correlation. The folds share their answers, so it varies by more than one.
_BEYOND_CHANCE = 3.5


def pooled_share(answers: Answers, seed: int) -> float:
    """Give the share of the pooled answers' variation that a map in a plane accounts for."""
    count, rng = affordable(answers.pooled, _STARTS), np.random.default_rng(seed)
    return 1 - common_maps(answers, min(2, answers.n - 1), count, rng, chained=False)[0].loss


@dataclass(frozen=True)
class HeldOut:
    """How well a map of the other answers predicts those that were held out."""

    parts: Array  # in 1, 2, … dimensions × the people who gave them: each one's part of the correlation
    count: int  # of those answers

    @property
    def correlations(self) -> Array:
        return self.parts.sum(axis=1)

    @property
    def shares(self) -> Array:
        return self.correlations.clip(0) ** 2

    @property
    def backwards(self) -> Array:
        """Mark the people whose answers clearly fall where the map has them rise."""
        parts = self.parts[self.dimensions - 1]
        return parts < -max(np.median(parts) / 2, _BEYOND_CHANCE / np.sqrt(self.count * len(parts)))

    @property
    def stated_shares(self) -> Array:
        """The shares with those people's answers turned round, as they would else cancel the others'."""
        return (self.parts @ np.where(self.backwards, -1, 1)).clip(0) ** 2

    @property
    def dimensions(self) -> int:
        """The fewest that fall short of the best by next to nothing, or by a standard error over people."""
        ratios = self.shares / (1 - self.shares + _LEAST_UNPREDICTED)
        gaps = self.parts[ratios.argmax()] - self.parts
        people = gaps.shape[1]
        errors = gaps.std(axis=1) * people / np.sqrt(max(people - 1, 1))
        return 1 + int(np.argmax((ratios >= (1 - _NEGLIGIBLE) * ratios.max()) | (gaps.sum(axis=1) <= errors)))

    @property
    def is_beyond_chance(self) -> bool:
        return bool(self.correlations.max() * np.sqrt(self.count) > _BEYOND_CHANCE)


def held_out(answers: Answers, people: Array, seed: int, **work: Any) -> HeldOut:
    """Add dimensions until they no longer help. `people` numbers the person behind each subject."""
    folds = list(enough(answers.folds(people, np.random.default_rng(seed)), answers.enough_held))
    sizes, chained = [len(fold.held) for fold in folds], is_chained(answers)
    whose = np.unique(np.concatenate([fold.people for fold in folds]), return_inverse=True)[1]
    found = HeldOut(np.empty((0, whose.max() + 1)), sum(sizes))
    for r in range(1, min(MOST_DIMENSIONS, answers.n - 1) + 1):
        each = run_tasks(partial(_predicted, r, chained, seed), folds, description=f"Dimension {r}", **work)
        parts = np.concatenate([part * size / found.count for part, size in zip(each, sizes, strict=True)])
        found = HeldOut(np.vstack([found.parts, np.bincount(whose, parts)]), found.count)
        if r >= found.dimensions + _PATIENCE:
            break
    return found


def _predicted(r: int, chained: bool, seed: int, fold: Fold[Answers]) -> Array:
    rest, held, _ = fold
    count = affordable(rest.pooled, _STARTS)
    best = common_maps(rest, r, count, np.random.default_rng(seed), chained=chained)[0]
    return held.correlation_parts(best, rest)
