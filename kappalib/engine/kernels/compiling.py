"""How the kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numpy import uint64

# Numba's private hooks halve the first wait and speed the loops up. Any release may change them, so
# they are used only on the versions that the tests have passed on. Elsewhere it compiles plainly.
TESTED_NUMBA = ("0.68.",)
USES_HOOKS = numba.__version__.startswith(TESTED_NUMBA)

njit: Any = numba.njit  # its signature omits options that the kernels use
Kernel = Callable[..., Any]

# Numba notices an edit to a kernel's own file, but not to the files that it calls into.
# A digest of all of them in the cache's name rules out stale machine code.
_DIGEST = hashlib.sha256(
    b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:10]

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # vectorise sums, but keep infinities
}
_ALLOCATING: dict[str, Any] = {}  # what a kernel that makes arrays needs besides
_ONLY_LINKED: dict[str, Any] = {}  # and a function that only kernels call
if USES_HOOKS:
    from kappalib.engine.kernels.linking import ForLinking

    # Callers allocate, so the loops need not count references.
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _ALLOCATING = {"_nrt": True}
    _ONLY_LINKED = {"no_cpython_wrapper": True, "pipeline_class": ForLinking}


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile a lone function on first use, and keep the machine code on disk."""
    try:
        return njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return njit(nogil=True, **options)(function)


def kernel(function: Kernel, **options: Any) -> Kernel:
    """Compile a function that Python calls. It cannot make arrays."""
    function.__qualname__ += f"_{_DIGEST}"
    return compiled(function, **_OPTIONS | options)


def allocating(function: Kernel) -> Kernel:
    """Compile one that can. It suits outer loops, where counting references costs little."""
    return kernel(function, **_ALLOCATING)


# These compile a function that only kernels call: into each of them, or once for them all.
INNER: Any = _OPTIONS | _ONLY_LINKED
helper = njit(forceinline=True, **INNER)
subroutine = njit(**INNER)

# This pastes a function into its one caller before compiling. Numba optimises all that a function
# calls once more with it, so each level costs seconds. It may drop a pasted write to an array in
# the caller's own tuple: give such writes to a helper.
section = njit(inline="always", **_OPTIONS)


@helper
def span(start: int, stop: int) -> range:
    """Give an unsigned range: it needs no test for negative indices, so its loop vectorises."""
    return range(uint64(start), uint64(stop))
