"""What stands in for numba's cache of one function. All use of numba's private interface for that is here.

numba's own notices changes to the function's file only, keeps an index that processes saving at once can spoil, and
lets a full disk end the program.
"""

import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import xxhash
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from hpcrnot.numerics.jit.entries import Key, read_entry, takes_entries, write_entry
from hpcrnot.numerics.jit.sources import sources_of

_FOLDER = "hpcrnot-loops"


def attach_cache(dispatcher: Any) -> None:
    function = dispatcher.py_func
    if "<" not in function.__qualname__:  # the name of a lambda or an inner function does not say what it computes
        dispatcher._cache = _Cache(function)


@contextmanager
def _at_worst_a_miss() -> Iterator[None]:
    """Whatever goes wrong, on the disk or in a later numba, compiling anew gives the right code."""
    try:
        yield
    except Exception:
        logging.getLogger(__name__).debug("The cache of compiled loops was passed over", exc_info=True)


class _Cache(NullCache):
    """Whatever else numba asks of a cache, the base class answers by doing nothing."""

    def __init__(self, function: Callable) -> None:
        self._function = function
        self._sources = sources_of(function)
        if numba.config.CACHE_DIR:
            places = [Path(numba.config.CACHE_DIR)]
        else:
            places = [self._sources.top / "__pycache__", Path(user_cache_dir("numba", appauthor=False))]
        self._folders = [place / _FOLDER for place in places]

    @property
    def cache_path(self) -> str | None:
        """Where new machine code would go."""
        return next((str(folder) for folder in self._folders if takes_entries(folder)), None)

    @_at_worst_a_miss()
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not self._sources.are_as_imported():
            return None
        target_context.refresh()
        key = self._key(sig, target_context.codegen())
        for folder in self._folders:
            if content := read_entry(folder, key):
                signature, reduced = pickle.loads(content)
                if signature == sig:  # two types may print alike
                    return CompileResult._rebuild(target_context, *reduced)
        return None

    @_at_worst_a_miss()
    def save_overload(self, sig: Any, cres: Any) -> None:
        holds_addresses = cres.lifted or cres.library.has_dynamic_globals  # which mean nothing to another process
        if holds_addresses or not self._sources.are_as_imported():
            return
        key, content = self._key(sig, cres.codegen), dumps((sig, cres._reduce()))
        for folder in self._folders:
            if write_entry(folder, key, content):
                return

    def _key(self, signature: Any, codegen: Any) -> Key:
        function, file = self._function, self._sources.files[0].path
        what = (function.__qualname__, function.__code__.co_firstlineno, str(signature))
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        settings = (codegen.magic_tuple(), numba.config.OPT, numba.config.BOUNDSCHECK)  # the first is the processor
        return Key(
            # With the path, installations that share a folder do not replace each other's entries.
            owner=f"{function.__module__}.{xxhash.xxh32_hexdigest(bytes(file))}",
            edition=self._sources.digest,
            variant=f"{function.__name__}.{xxhash.xxh3_128_hexdigest(repr((what, versions, settings)).encode())}",
        )
