"""Facts about the compiled core."""

from pathlib import Path

from pyrw import _core


def simd() -> str:
    """The instruction set in use: "baseline", "avx2" or "avx512".

    It is the best that the processor has, unless the environment variable PYRW_SIMD caps it.
    It changes the speed, and never a result.

    >>> simd() in ("baseline", "avx2", "avx512")
    True
    """
    return _core.simd()


def get_include() -> str:
    """The folder of the core's C++ headers, for a compiler's include path.

    >>> (Path(get_include()) / "pyrw" / "simd" / "vector.hpp").exists()
    True
    """
    installed = Path(_core.__file__).resolve().parent / "include"
    in_checkout = Path(__file__).resolve().parents[2] / "cpp" / "include"
    return str(installed if installed.is_dir() else in_checkout)
