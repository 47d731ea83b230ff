"""Compiled code on disk. Trouble with it costs a compilation, and never a result."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Argument = TypeVar("Argument")
Result = TypeVar("Result")

_CALLBACK_OPTIONS = {"error_model": "numpy"}


def _cache_for(function: Callable[..., Any]) -> Any:
    """None where no folder will do, or where numba has changed the private classes that the cache is built on."""
    try:
        from hagcore.numba_cache import Cache

        return Cache(function)
    except (RuntimeError, ImportError, AttributeError, TypeError):
        return None


def kept_function(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit` with `cache=True`."""
    dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    if cache := _cache_for(function):
        dispatcher._cache = cache
    return dispatcher


def kept_callback(function: Callable[..., Any], signature: Any) -> Any:
    """As `numba.cfunc` with `cache=True`. A closure's name must tell it from others that are made of the same code."""
    if not (cache := _cache_for(function)):
        return numba.cfunc(signature, **_CALLBACK_OPTIONS)(function)
    from hagcore.numba_cache import cached_callback

    return cached_callback(function, signature, cache, _CALLBACK_OPTIONS)


def kept_result(function: Callable[[Argument], Result], argument: Argument, version: str) -> Result:
    """Of a slow step toward compiled code, kept beside that code."""
    cache = _cache_for(function)
    if cache and (found := cache.load_result((argument, version))) is not None:
        return found
    found = function(argument)
    if cache:
        cache.save_result((argument, version), found)
    return found
