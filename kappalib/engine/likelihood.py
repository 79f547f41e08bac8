"""The fits of one sample under a binomial, Poisson or Cox loss."""

import numpy as np

from kappalib.engine.families import Family
from kappalib.engine.kernels.likelihoods import Rows
from kappalib.engine.kernels.newton import Newton, solve_likelihood_path
from kappalib.engine.kernels.screening import OUT_OF_ROOM, Design, Screen
from kappalib.engine.samples import Sample
from kappalib.engine.solvers import Fits, Solver, growing_workspaces
from kappalib.penalties import Piece

SATURATED = 1e-3  # of the null deviance; a path ends where no more is left
FLAT = 1e-6  # a curvature that, beside the null model's, hints at a likelihood with no maximum
LOST = 1e-13  # a curvature that is only rounding error
UNFINISHED = 1e-4  # a Newton step's gain, at which a fit is 0.01 in its predictor from a maximum


class Likelihood:
    """A sample with its outcomes. The last row of the sample's Z becomes the intercept's column."""

    def __init__(self, sample: Sample, y: np.ndarray, family: Family, stop: np.ndarray) -> None:
        self.sample = sample
        self._stop = stop
        self._family = family
        y = self._y = y[sample.rows]
        shares = sample.shares
        roots = sample.Z[-1] = np.sqrt(shares)
        self.curvature = float(family.curvature(y, shares))
        self._null_intercept = family.null_intercept(y, shares)
        offset = np.full(len(y), self._null_intercept)
        self.null_deviance = null_deviance = family.deviance(y, offset, shares)  # for each row
        # Large counts can be explained almost wholly, and still leave their noise of 1 a row.
        gain = null_deviance - SATURATED * min(null_deviance, 10)
        most_gain = gain / (2 * self.curvature) if self.curvature else 0.0
        outcome, own_offset, events = family.for_kernel(y, shares)
        fixed = (family.kernel, self.curvature, most_gain, outcome, offset + own_offset, events)
        self._rows = Rows(*fixed, roots, 1 / roots, *np.empty((3, len(y))))

    def path(self, solver: Solver, multipliers: np.ndarray, lambdas: np.ndarray) -> Fits:
        """Fit at falling lambdas, until the outcomes are separated."""
        if not self.curvature:  # one class, or no event: there is nothing to explain
            intercept = np.full(len(lambdas), self._null_intercept)
            return Fits(solver.order[:0], np.zeros((1, len(lambdas), 0)), 0, intercept, end=0)
        design = solver.design(self.sample.Z, multipliers)
        fits, _ = self._solve(design, lambdas / self.curvature, np.flatnonzero(multipliers == 0))
        used = np.flatnonzero(fits.coef[0].any(axis=0))
        return fits._replace(columns=solver.order[used], coef=fits.coef.take(used, axis=2))

    def unpenalised(self, columns: np.ndarray, ridge: float) -> tuple[np.ndarray, float, bool]:
        """Maximise the likelihood of some columns; give coefficients, intercept and separation.

        Of many maxima, the shortest is taken. Where there is none, ``ridge`` makes one.
        """
        Z = self.sample.Z[columns]
        basis, variances = _principal_axes(Z)
        coef = np.zeros(len(basis))
        intercept = self._null_intercept
        separated = len(basis) >= Z.shape[1] - 1
        if len(basis) and not separated:
            coef, intercept, hessian = self._ridge(basis, 0.0)
            separated = self._recedes(basis, coef, intercept, hessian)
        if separated and len(basis):
            spreads = np.sqrt(variances)
            coef, intercept, _ = self._ridge(basis * spreads[:, None], ridge)
            coef *= spreads
        return Z @ (coef / variances @ basis), intercept, bool(separated)

    def _recedes(
        self, basis: np.ndarray, coef: np.ndarray, intercept: float, hessian: np.ndarray
    ) -> bool:
        """Say whether a fit has stopped on the way to infinity, and not at a maximum.

        The likelihood is then flat. But so it is where an outlier sets a column's scale, and
        there it hurts to go far beyond the next Newton step, or to double the fit's flat part.
        """
        least = np.linalg.eigvalsh(hessian)[0]
        if not LOST < least < FLAT:
            return bool(least <= LOST)
        roots = self._rows.roots
        shares = self.sample.shares
        columns = np.vstack([basis, roots])[: len(hessian)] / roots
        whole = np.append(coef, intercept)[: len(hessian)]
        eta = whole @ columns
        gradient = columns @ self._family.residuals(self._y, eta, shares) / self.curvature
        step = np.linalg.solve(hessian, gradient)
        if step @ gradient > UNFINISHED:  # beside so huge a coefficient, the solver stops early
            return True
        # Near a maximum the step is tiny, so go far enough for the loss to rise above rounding.
        length = max(10, np.sqrt(1e-10 / max(step @ gradient, 1e-300)))
        curvatures, axes = np.linalg.eigh(hessian)
        flat = axes[:, curvatures < FLAT]
        moves = np.array([0 * step, length * step, flat @ (whole @ flat)])
        with np.errstate(over="ignore"):
            here, beyond, doubled = self._family.deviance(self._y, eta + moves @ columns, shares)
        is_perfect = here < FLAT * self.curvature
        return bool(is_perfect or beyond < here or doubled < here + 1e-12)

    def supremum(self, X: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Predict X by a fit whose likelihood is as high as any, however huge its coefficients."""
        coef, intercept, _ = self._ridge(self.sample.Z[columns], 0.0)
        return self.sample.predict(X, columns, coef) + intercept

    def _ridge(self, Z: np.ndarray, ridge: float) -> tuple[np.ndarray, float, np.ndarray]:
        """Fit all the columns in Z's rows; give the coefficients, the intercept and the Hessian.

        That Hessian is zero if no maximum was found.
        """
        k = len(Z)
        pieces = np.array([Piece(slope=0, ridge=ridge > 0)], float)  # a ridge costs a second factor
        design = Design(np.vstack([Z, self._rows.roots]), np.arange(k + 1), np.ones(k), pieces)
        fit, screen = self._solve(design, np.array([ridge]), np.arange(k))
        size = k + self._family.has_intercept
        hessian = np.zeros((size, size)) if fit.failures else screen.gram[:size, :size]
        return fit.coef[0, 0], fit.intercept[0], hessian

    def _solve(self, design: Design, levels: np.ndarray, first: np.ndarray) -> tuple[Fits, Screen]:
        """Run the kernel, with some groups in the working set from the start."""
        if self._family.has_intercept:  # it is one more group, and is not penalised
            first = np.concatenate([first, [len(design.multipliers)]])
            starts = np.concatenate([design.starts, [len(design.Z)]])
            design = Design(design.Z, starts, np.append(design.multipliers, 0), design.pieces)
        for work, screen in growing_workspaces(design, self._stop):
            screen.suspects[: len(first)] = first
            newton = Newton.of(design.Z, self._rows, screen, len(levels))
            end, failures = solve_likelihood_path(design, levels, len(first), work, screen, newton)
            if end != OUT_OF_ROOM:
                break
        coef = newton.coef
        coef[end + 1 :] = coef[end : end + 1]
        intercept = coef[:, -1] + self._null_intercept
        columns = np.arange(len(design.Z) - 1)
        return Fits(columns, coef[None, :, :-1], failures, intercept, end), screen


def _principal_axes(Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give orthonormal rows that span Z's, with their squared singular values.

    The smaller of the two Gram matrices gives them ten times as fast as an SVD would.
    """
    wide = len(Z) > Z.shape[1]
    variances, vectors = np.linalg.eigh(Z.T @ Z if wide else Z @ Z.T)
    kept = variances > 1e-10 * variances.max(initial=0)
    axes = vectors.T[kept]
    if wide:
        return axes, variances[kept]
    return axes @ Z / np.sqrt(variances[kept])[:, None], variances[kept]
