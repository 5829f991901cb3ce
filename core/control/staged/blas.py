"""casadi brings an OpenBLAS of its own, which it loads with IPOPT, under a name that threadpoolctl does not know."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController, register


class _CasadiBlas(LibController):
    user_api = "blas"
    internal_api = "casadi_openblas"
    filename_prefixes = ("libcasadi-tp-openblas",)

    def get_num_threads(self) -> int:
        return int(self.dynlib.openblas_get_num_threads())

    def set_num_threads(self, num_threads: int) -> None:
        self.dynlib.openblas_set_num_threads(num_threads)

    def get_version(self) -> None:
        return None


@cache
def _controller() -> ThreadpoolController:
    register(_CasadiBlas)
    return ThreadpoolController().select(internal_api=_CasadiBlas.internal_api)


def single_threaded_ipopt() -> AbstractContextManager[object]:
    """Call it only once a solver is built: the library is not loaded before, and is looked for once."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1)
    return limit
