"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba import types
from numba.core.typing.templates import infer_global
from numba.extending import models, register_model
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

BIG = 1e30  # stands for infinity, which fast arithmetic may assume never occurs

# Without the runtime (_nrt) there are no reference counts to update on every call.
STRICT: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
FAST: dict[str, Any] = STRICT | {"fastmath": {"nnan", "ninf", "nsz", "contract", "reassoc"}}


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the kernels' source, or None.

    numba notices a change to a cached function's own file only, and would otherwise keep running
    the old code of a helper from another file.
    """
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in ("kernels", "criteria"):
        for source in sorted((package / folder).glob("*.py")):
            digest.update(source.read_bytes())
    for base in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("fepost")):
        if base:
            path = Path(base, "kernels-" + digest.hexdigest()[:16])
            try:
                path.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=path).close()
            except OSError:
                continue
            return path
    return None


@contextmanager
def caching() -> Iterator[bool]:
    """Point numba at our cache while a function is decorated. Yields whether there is one."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder() or "")
    try:
        yield cache_folder() is not None
    finally:
        config.CACHE_DIR = before


def kernel(function: Function, options: dict[str, Any] = FAST) -> Function:
    """An entry point, called from Python."""
    with caching() as cached:
        return cast(Function, numba.njit(nogil=True, cache=cached, **options)(function))


def strict_kernel(function: Function) -> Function:
    """An entry point that may meet NaN, or whose rounding must be the standard one."""
    return kernel(function, STRICT)


class _Helper(types.Dispatcher):
    """One compiled copy for all callers. numba's `register_jitable` makes one for each kind of caller."""

    def __init__(self, function: Any, **options: Any) -> None:
        self._held = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **FAST, **options)(function)
        super().__init__(self._held)

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        """Nor is there a copy for each constant that it is given."""
        return super().get_call_type(context, tuple(map(types.unliteral, args)), kws)


register_model(_Helper)(models.OpaqueModel)


def helper(function: Function) -> Function:
    """Compiled into the kernels that call it. Called from Python, it stays plain Python."""
    infer_global(function, _Helper(function))
    return function


def inline(function: Function) -> Function:
    """A helper for inner loops."""
    infer_global(function, _Helper(function, forceinline=True))
    return function


def spliced(function: Function) -> Function:
    """A long helper with few callers, pasted into them before it is typed.

    numba optimizes and assembles all that a helper calls once more for that helper, so each level of
    calls above the inner loops adds seconds to the first run.
    """
    return cast(Function, numba.njit(inline="always", **FAST)(function))


# numba tests every signed index for Python's counting from the end. In inner loops that costs more
# than the arithmetic and prevents vectorizing, so their indices are made unsigned.
at: Any = np.uintp
signed: Any = np.intp


@inline
def indices(start: int, stop: int) -> range:
    """A range of unsigned numbers. Index with them only: adding a signed number gives a float."""
    return range(at(start), at(stop))
