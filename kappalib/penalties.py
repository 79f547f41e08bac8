r"""What is minimised: :math:`\mathrm{RSS} / 2m + \sum_j p_\lambda(|\beta_j|)`.

The coefficients are those of the standardised columns. A separable penalty is one class that
lists its quadratic pieces; the solvers, the grid and the penalty's name all follow from that.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from kappalib.checks import check_choice, check_number, positions

NAMED: dict[str, type["Penalty"]] = {}
AUTO = ("lasso", "adaptive_lasso", "mcp")  # the penalties among which "auto" chooses


class Piece(NamedTuple):
    r"""One piece of a penalty, for a coefficient of size t and a response of unit variance.

    On it, :math:`p'_\lambda(t) = \text{slope}\,\lambda + (\text{bend} + \text{ridge}\,\lambda) t`.
    It starts where the piece before it ends, and ends at
    :math:`t = \text{end} + \text{end\_lambdas}\,\lambda`. The last piece has no end.
    """

    slope: float
    bend: float = 0.0
    ridge: float = 0.0
    end: float = 0.0
    end_lambdas: float = 0.0


class Penalty(BaseEstimator):
    """A piecewise quadratic penalty. A subclass declared with ``name=`` is known by that name."""

    adaptive: ClassVar[bool] = False  # is the slope divided by |initial estimate|?
    lars_power: ClassVar[float | None] = None  # R's lars means lambda / m ** lars_power

    def __init_subclass__(cls, name: str | None = None) -> None:
        super().__init_subclass__()
        if name is not None:
            NAMED[name] = cls

    def __post_init__(self) -> None:
        self.pieces()  # refuses bad parameters at once

    def pieces(self) -> list[Piece]:
        """Describe the penalty's derivative, piece by piece, for a response of unit variance."""
        raise NotImplementedError


class Lasso(Penalty, name="lasso"):
    r"""The lasso, :math:`p_\lambda(t) = \lambda t`."""

    lars_power = 0.5

    def pieces(self) -> list[Piece]:
        return [Piece(slope=1)]


class AdaptiveLasso(Lasso, name="adaptive_lasso"):
    r"""The adaptive lasso, :math:`p_\lambda(t) = \lambda t / |\tilde\beta_j|`."""

    adaptive = True
    lars_power = 1.0


@dataclass(repr=False)
class SCAD(Penalty, name="scad"):
    r"""The smoothly clipped absolute deviation of Fan and Li (2001).

    .. math:: p'_\lambda(t) = \min\{\lambda, (\gamma\lambda - t)_+ / (\gamma - 1)\}

    Parameters
    ----------
    gamma : float, default=3.7
        Above 2. Coefficients larger than ``gamma * lambda`` are not shrunk.
    """

    gamma: float = 3.7

    def pieces(self) -> list[Piece]:
        gamma = self.gamma
        check_number("SCAD's gamma", gamma, 2, np.inf)
        return [
            Piece(slope=1, end_lambdas=1),
            Piece(slope=gamma / (gamma - 1), bend=-1 / (gamma - 1), end_lambdas=gamma),
            Piece(slope=0),
        ]


@dataclass(repr=False)
class MCP(Penalty, name="mcp"):
    r"""The minimax concave penalty.

    .. math:: p'_\lambda(t) = (\lambda - t / \gamma)_+

    Parameters
    ----------
    gamma : float, default=3.0
        Above 1. The penalty tends to the lasso as ``gamma`` grows.
    """

    gamma: float = 3.0

    def pieces(self) -> list[Piece]:
        check_number("MCP's gamma", self.gamma, 1, np.inf)
        return [Piece(slope=1, bend=-1 / self.gamma, end_lambdas=self.gamma), Piece(slope=0)]


@dataclass(repr=False)
class TruncatedL1(Penalty, name="truncated_l1"):
    r"""The truncated L1 penalty of Shen, Pan and Zhu (2012).

    .. math:: p_\lambda(t) = \lambda \min(t, \tau s_y)

    The fit is the local minimum reached along the path: a coefficient is shrunk as by the
    lasso until it passes the threshold, and not at all from there.

    Parameters
    ----------
    tau : float, default=0.1
        The threshold, in standard deviations :math:`s_y` of the response, so free of units.
    """

    tau: float = 0.1

    def pieces(self) -> list[Piece]:
        check_number("tau", self.tau, 0, np.inf)
        return [Piece(slope=1, end=self.tau), Piece(slope=0)]


@dataclass(repr=False)
class ElasticNet(Penalty, name="elastic_net"):
    r"""The elastic net of Zou and Hastie (2005).

    .. math:: p_\lambda(t) = \lambda \{\rho t + (1 - \rho) t^2 / 2 s_y\}

    Dividing by the response's standard deviation :math:`s_y` frees the selection from its
    units. For :math:`s_y = 1` this is scikit-learn's ``ElasticNet``.

    Parameters
    ----------
    l1_ratio : float, default=0.5
        The lasso's share :math:`\rho`, in (0, 1].
    """

    l1_ratio: float = 0.5

    def pieces(self) -> list[Piece]:
        check_number("l1_ratio", self.l1_ratio, 0, 1, "(]")
        return [Piece(slope=self.l1_ratio, ridge=1 - self.l1_ratio)]


class AdaptiveElasticNet(ElasticNet, name="adaptive_elastic_net"):
    r"""The adaptive elastic net of Zou and Zhang (2009), with the adaptive lasso's weights.

    .. math:: p_\lambda(t) = \lambda \{\rho t / |\tilde\beta_j| + (1 - \rho) t^2 / 2 s_y^2\}

    Parameters
    ----------
    l1_ratio : float, default=0.5
        The adaptive lasso's share :math:`\rho`, in (0, 1].
    """

    adaptive = True


@dataclass(repr=False)
class Grouped(Penalty):
    r"""Any penalty, applied to whole groups of columns. Kappa then counts groups.

    A group :math:`g` of :math:`k` columns costs :math:`p_{\lambda\sqrt{k}}(\|\beta_g\|_2)`.
    Columns are standardised one by one; a group is not made orthonormal.

    Parameters
    ----------
    groups : sequence or dict
        One label for each column, as in ``[0, 0, 1]``, or the positions or names of each
        group's columns, as in ``[[0, 1], [2]]``. A dict may map each column to its label, or each
        label to its columns.
    penalty : str or penalty, default="lasso"
        The function :math:`p_\lambda`, or "auto".
    """

    groups: Sequence[Any]
    penalty: "str | Penalty" = "lasso"

    def __post_init__(self) -> None:
        if self.penalty != "auto":
            super().__post_init__()

    def pieces(self) -> list[Piece]:
        return self.base().pieces()

    def base(self) -> Penalty:
        """Give the penalty on each group's norm."""
        if isinstance(self.penalty, Grouped):
            raise ValueError("Groups cannot be nested. Pass a penalty such as 'scad'.")
        return as_penalty(self.penalty)

    def labels(self, n_columns: int, names: list[Any] | None) -> np.ndarray:
        """Give each column the number of its group, counting in order of appearance."""
        if isinstance(self.groups, str | Set) or not np.iterable(self.groups):
            raise ValueError(f"groups must hold one label for each column, not {self.groups!r}.")
        labels = _as_list(self.groups, names)
        if any(map(_is_collection, labels)):
            members = [positions("groups", group, n_columns, names) for group in labels]
            if sorted(j for group in members for j in group) != list(range(n_columns)):
                raise ValueError("groups must name every column exactly once.")
            owner = {j: g for g, group in enumerate(members) for j in group}
            labels = [owner[j] for j in range(n_columns)]
        if len(labels) != n_columns:
            raise ValueError(f"groups has {len(labels)} labels, but X has {n_columns} columns.")
        numbers: dict[Any, int] = {}
        return np.array([numbers.setdefault(label, len(numbers)) for label in labels])


def _is_collection(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _as_list(groups: Any, names: list[Any] | None) -> list[Any]:
    """Turn a mapping into the list of each group's columns. A Series by name is one too."""
    if isinstance(groups, pd.Series) and names and set(groups.index) == set(names):
        return list(groups[names])
    if not isinstance(groups, Mapping):
        return list(groups)
    if any(map(_is_collection, groups.values())):
        return list(groups.values())
    members: dict[Any, list[Any]] = {}
    for column, label in groups.items():
        members.setdefault(label, []).append(column)
    return list(members.values())


class GroupLasso(Grouped):
    r"""The group lasso of Yuan and Lin (2006), :math:`\lambda \sqrt{k} \|\beta_g\|_2`.

    Parameters
    ----------
    groups : sequence or dict
        As for :class:`Grouped`.
    """

    def __init__(self, groups: Sequence[Any]) -> None:
        super().__init__(groups, "lasso")


class AdaptiveGroupLasso(Grouped):
    r"""The adaptive group lasso, :math:`\lambda \sqrt{k} \|\beta_g\|_2 / \|\tilde\beta_g\|_2`.

    Parameters
    ----------
    groups : sequence or dict
        As for :class:`Grouped`.
    """

    def __init__(self, groups: Sequence[Any]) -> None:
        super().__init__(groups, "adaptive_lasso")


def as_penalty(penalty: "str | Penalty") -> Penalty:
    """Turn a name into its penalty with default parameters."""
    if isinstance(penalty, Penalty):
        return penalty
    if penalty in ("group_lasso", "adaptive_group_lasso"):
        raise ValueError(
            f"The penalty {penalty!r} needs its groups: "
            "pass GroupLasso(groups) or AdaptiveGroupLasso(groups)."
        )
    if isinstance(penalty, str) and penalty == "auto":
        raise ValueError(
            "'auto' is a choice among penalties, and has no path. Name one, such as 'lasso'."
        )
    check_choice("penalty", penalty, [*NAMED, "auto"])
    return NAMED[penalty]()


def contenders(penalty: "str | Penalty") -> "list[str | Penalty]":
    """List the penalties that "auto" stands for, grouped or not; any other stands for itself."""
    if isinstance(penalty, Grouped) and penalty.penalty == "auto":
        return [Grouped(penalty.groups, name) for name in AUTO]
    return list(AUTO) if isinstance(penalty, str) and penalty == "auto" else [penalty]


def name_of(penalty: "str | Penalty") -> str:
    """Give the name by which a penalty is known, whatever its parameters and its groups."""
    penalty = as_penalty(penalty)
    kind = type(penalty.base() if isinstance(penalty, Grouped) else penalty)
    return next((name for name, known in NAMED.items() if known is kind), kind.__name__)
