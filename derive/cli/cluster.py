"""A Dask cluster, for `derive search --scheduler`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from derive.errors import DeriveError, quote

if TYPE_CHECKING:
    from concurrent.futures import Executor


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        cure = "Install the `cluster` extra: pip install '.[cluster]' in a clone of derive."
        raise DeriveError("--scheduler needs Dask", cure) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DeriveError(f"there is no Dask scheduler at {quote(address)}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
