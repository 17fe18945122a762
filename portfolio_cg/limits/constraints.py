"""Define the kinds of constraint. Each can measure any weights, so any answer can be checked."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, repeat

import numpy as np

from portfolio_cg.arrays import Floats, Indices, Mask
from portfolio_cg.risk import Variance

AT_MOST, EXACTLY, AT_LEAST = 1, 0, -1
SIDES = {"min": AT_LEAST, "max": AT_MOST}
_NO_CHANGE = 1e-12


@dataclass(frozen=True, eq=False)
class Constraint:
    """Some measure of the weights is at most, or at least, `value`. `name` is the user's key."""

    name: str
    sense: int
    value: float

    def measure(self, weights: Floats) -> Floats | float:
        raise NotImplementedError  # an abstract base would slow every isinstance in a solve

    def among(self, kept: Mask) -> "Constraint":
        """The same constraint when only some of the assets can be held."""
        return self

    def excess(self, weights: Floats) -> float:
        """By how much the weights break this; zero or less if they keep it."""
        misses = self.sense * (self.measure(weights) - self.value)
        return misses if isinstance(misses, float) else float(misses.max(initial=-np.inf))

    @property
    def key(self) -> str:
        """What the user would edit. The caps of all the sectors share `per.sector.max`."""
        return self.name

    @property
    def stated(self) -> float:
        """The number that the user wrote."""
        return self.value

    @property
    def stated_sense(self) -> int:
        """AT_MOST if a higher `stated` number is looser, and AT_LEAST if a lower one is."""
        return self.sense

    def restated(self, number: float) -> "Constraint":
        """The constraint, had the user written this number."""
        return replace(self, value=number)

    def __str__(self) -> str:
        if self.name in ("long_only", "no_sell"):
            return self.name
        return f"{self.name} = {shown_value(self.name, self.stated)}"


def in_percent(name: str) -> bool:
    """Whether a limit is shown as a percentage, which a count, a beta or a duration is not."""
    return name not in ("max_assets", "max_trades") and not name.startswith("exposures.")


def shown_value(name: str, value: float, digits: int = 10) -> str:
    return f"{100 * value:z.{digits}g}%" if in_percent(name) else f"{value:z.{digits}g}"


@dataclass(frozen=True, eq=False)
class Bound(Constraint):
    """A bound on the weight of each member."""

    members: Indices

    @property
    def levels(self) -> Floats | float:
        """The bound on each member."""
        return self.value

    def measure(self, weights: Floats) -> Floats:
        return weights[self.members]

    def among(self, kept: Mask) -> Constraint:
        return replace(self, members=(np.cumsum(kept) - 1)[self.members[kept[self.members]]])


@dataclass(frozen=True, eq=False)
class RelativeBound(Bound):
    """A bound on each member's weight less its own `origin`, such as its holding."""

    origin: Floats

    @property
    def levels(self) -> Floats:
        return self.origin + self.value

    def measure(self, weights: Floats) -> Floats:
        # Exactly `value` for a weight on its bound.
        return weights[self.members] - self.levels + self.value

    def among(self, kept: Mask) -> Constraint:
        stays = kept[self.members]
        members = (np.cumsum(kept) - 1)[self.members[stays]]
        return replace(self, members=members, origin=self.origin[stays])


@dataclass(frozen=True, eq=False)
class OwnBounds(Constraint):
    """One side of the bounds that single assets have, kept together since they may be thousands.

    `value` is zero: member k, which is `labels[k]`, has the bound `levels[k]`.
    """

    members: Indices
    levels: Floats
    labels: Sequence[object]

    def measure(self, weights: Floats) -> Floats:
        return weights[self.members] - self.levels

    def among(self, kept: Mask) -> Constraint:
        part = self.only(kept[self.members])
        return replace(part, members=(np.cumsum(kept) - 1)[part.members])

    def restated(self, number: float) -> Constraint:
        return replace(self, levels=self.levels + number)

    def only(self, chosen: Mask) -> "OwnBounds":
        labels = list(compress(self.labels, chosen))
        return replace(
            self, members=self.members[chosen], levels=self.levels[chosen], labels=labels
        )

    def name_of(self, k: int) -> str:
        return f"assets.{self.labels[k]}.{'max' if self.sense == AT_MOST else 'min'}"

    def singles(self, chosen: Indices) -> Iterator[Bound]:
        """Some of the bounds, each as a constraint of its own."""
        names, senses = map(self.name_of, chosen.tolist()), repeat(self.sense)
        return map(Bound, names, senses, self.levels[chosen].tolist(), self.members[chosen, None])

    def single(self, k: int) -> Bound:
        return next(self.singles(np.array([k])))


@dataclass(frozen=True, eq=False)
class Total(Constraint):
    """A limit on a weighted sum, such as a group's weight or the return."""

    coefficients: Floats

    def measure(self, weights: Floats) -> float:
        return float(self.coefficients.dot(weights))

    def excess(self, weights: Floats) -> float:
        return self.sense * (float(self.coefficients.dot(weights)) - self.value)

    def among(self, kept: Mask) -> Constraint:
        return replace(self, coefficients=self.coefficients[kept])


@dataclass(frozen=True, eq=False)
class CategoryTotal(Total):
    """A limit on the weight of one `category`, such as a sector. The user wrote `setting`."""

    category: str
    setting: str

    @property
    def key(self) -> str:
        return self.setting

    def __str__(self) -> str:
        which = "" if self.key == self.name else f" ({self.category})"
        return f"{self.key}{which} = {shown_value(self.name, self.stated)}"


@dataclass(frozen=True, eq=False)
class Band(Constraint):
    """One side of a band around the index. Both sides have the same name and `width`."""

    width: float = field(kw_only=True)

    @property
    def stated(self) -> float:
        return self.width

    @property
    def stated_sense(self) -> int:
        return AT_MOST

    def restated(self, number: float) -> Constraint:
        return replace(self, value=self.value + self.sense * (number - self.width), width=number)

    def around(self, index: Floats) -> Constraint:
        """The band around an index of these weights."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class ActiveBound(Band, RelativeBound):
    """A bound on every asset's weight less its weight in the index."""

    def around(self, index: Floats) -> Constraint:
        return replace(self, origin=index)


@dataclass(frozen=True, eq=False)
class ActiveTotal(Band, CategoryTotal):
    """A limit on a category's weight less its weight in the index."""

    def around(self, index: Floats) -> Constraint:
        return replace(self, value=self.measure(index) + self.sense * self.width)


@dataclass(frozen=True, eq=False)
class Distance(Constraint):
    """A cap on `share * sum |w - centre|`: leverage or turnover."""

    centre: Floats
    share: float

    def measure(self, weights: Floats) -> float:
        return self.share * float(np.abs(weights - self.centre).sum())

    def among(self, kept: Mask) -> Constraint:
        return replace(self, centre=self.centre[kept])


@dataclass(frozen=True, eq=False)
class Budget(Constraint):
    """The weights add up to `value`. Without this constraint, they add up to one."""

    def measure(self, weights: Floats) -> float:
        return float(weights.sum())

    def excess(self, weights: Floats) -> float:
        return abs(self.measure(weights) - self.value)


@dataclass(frozen=True, eq=False)
class MaxAssets(Constraint):
    """A cap on the number of weights that are not zero."""

    def measure(self, weights: Floats) -> float:
        return float(np.count_nonzero(weights))


@dataclass(frozen=True, eq=False)
class MinPosition(Constraint):
    """A floor on the size of each weight that is not zero."""

    def measure(self, weights: Floats) -> Floats:
        return np.asarray(np.abs(weights[weights != 0]))


@dataclass(frozen=True, eq=False)
class OnTrades(Constraint):
    """A limit on the number or the size of the changes from the weights `held`."""

    held: Floats

    def among(self, kept: Mask) -> Constraint:
        return replace(self, held=self.held[kept])


@dataclass(frozen=True, eq=False)
class MaxTrades(OnTrades):
    """A cap on the number of weights that change, plus the sales `outside` the assets."""

    outside: int = 0

    def measure(self, weights: Floats) -> float:
        return float(np.count_nonzero(changes(weights, self.held)) + self.outside)


@dataclass(frozen=True, eq=False)
class MinTrade(OnTrades):
    """A floor on the size of each change that is not zero."""

    def measure(self, weights: Floats) -> Floats:
        sizes = np.abs(changes(weights, self.held))
        return np.asarray(sizes[sizes != 0])


def changes(weights: Floats, held: Floats) -> Floats:
    """The weights less those held, with differences of mere rounding as zero."""
    return np.where(np.abs(weights - held) > _NO_CHANGE, weights - held, 0.0)


def held_in(constraints: Iterable[Constraint]) -> Floats | None:
    """The weights from which trades are counted, if they are."""
    return next((each.held for each in constraints if isinstance(each, OnTrades)), None)


@dataclass(frozen=True, eq=False)
class RiskCap(Constraint):
    """A cap on the annual root of a `variance`: the volatility, or the tracking error."""

    variance: Variance
    periods_per_year: float

    @property
    def most_variance(self) -> float:
        """The variance per period that the cap allows."""
        return self.value**2 / self.periods_per_year

    def measure(self, weights: Floats) -> float:
        return math.sqrt(self.variance.at(weights) * self.periods_per_year)

    def overshoot(self, weights: Floats) -> float:
        """By what share of the cap the weights pass it."""
        return self.measure(weights) / self.value - 1

    def among(self, kept: Mask) -> Constraint:
        return replace(self, variance=self.variance.among(kept.nonzero()[0]))


def polyhedral(constraint: Constraint) -> bool:
    """Whether a linear programme can state it, as `qp` needs."""
    return not isinstance(constraint, (MaxAssets, MinPosition, OnTrades, RiskCap))


def discrete(constraint: Constraint) -> bool:
    """Whether it calls for a search among sets of assets."""
    return isinstance(constraint, (MaxAssets, MinPosition, OnTrades))


def on_positions(constraint: Constraint) -> bool:
    """Whether it limits the number or the size of the positions."""
    return isinstance(constraint, (MaxAssets, MinPosition))


def cap_in(constraints: Iterable[Constraint]) -> RiskCap | None:
    return next((each for each in constraints if isinstance(each, RiskCap)), None)


def budget_of(constraints: Iterable[Constraint]) -> float:
    return next((each.value for each in constraints if isinstance(each, Budget)), 1.0)


def one_by_one(constraints: Iterable[Constraint]) -> Iterator[Constraint]:
    """The constraints under their own names, with each asset's bound apart."""
    for each in constraints:
        if isinstance(each, OwnBounds):
            yield from each.singles(np.arange(len(each.members)))
        else:
            yield each


def without(constraints: Iterable[Constraint], name: str) -> list[Constraint]:
    rest: list[Constraint] = []
    for each in constraints:
        if isinstance(each, OwnBounds) and name.startswith("assets."):
            others = [each.name_of(k) != name for k in range(len(each.members))]
            rest += [each.only(np.array(others))] if any(others) else []
        elif each.name != name:
            rest.append(each)
    return rest


def bounds_of(size: int, constraints: Iterable[Constraint]) -> tuple[Floats, Floats]:
    """The tightest lower and upper bound of each weight."""
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    for each in constraints:
        if isinstance(each, (Bound, OwnBounds)):
            side, tighter = (upper, np.minimum) if each.sense == AT_MOST else (lower, np.maximum)
            if isinstance(each, Bound) and len(each.members) == size:
                tighter(side, each.levels, out=side)
            else:
                side[each.members] = tighter(side[each.members], each.levels)
    return lower, upper
