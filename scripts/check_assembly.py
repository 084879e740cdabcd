"""Show that the loops over a sample's values are vector code: `python -m scripts.check_assembly`.

Set NUMBA_CPU_NAME and NUMBA_CPU_FEATURES to see another processor of the same family. Exits 1 if
a kernel has no such loop, or one that has a call in it or does a lane's arithmetic in scalars.
"""

import os
import re
import sys
import tempfile

_PACKED = re.compile(
    r"^\s*(v?(add|sub|mul|div|fn?m(add|sub)\d+)p[sd]\s|f(add|sub|mul|div|ml[as])\s+v)", re.M
)
_SCALAR = re.compile(
    r"^\s*(v?(add|sub|mul|div|fn?m(add|sub)\d+)s[sd]\s|f(add|sub|mul|div|madd)\s+[sd])", re.M
)
_CALL = re.compile(r"^\s*(callq?|blr?)\s", re.M)


def _term_loops(assembly: str) -> list[str]:
    """The blocks that jump to their own start and both divide and shift, as a logarithm does."""
    pieces = re.split(r"^(\.?LBB\w+):.*$", assembly, flags=re.M)
    loops = []
    for label, body in zip(pieces[1::2], pieces[2::2], strict=True):
        jump = re.search(rf"\s{re.escape(label)}\b", body)
        if (
            jump
            and "div" in body[: jump.start()]
            and re.search("psrl|ushr|usra|sri", body[: jump.start()])
        ):
            loops.append(body[: jump.start()])
    return loops


def main() -> int:
    import numpy as np

    import mcstudy
    from mcstudy.kernels import bisection, curve, newton, scan
    from mcstudy.kernels.fiducial import complete

    for method in ("direct", "bisection", "newton", "fiducial"):
        mcstudy.fit(np.arange(10) ** 1.5, method)
    mcstudy.fit([0, 1e-30, 1, 2, 5])  # too small a gap for single precision
    print("| kernel | registers | vector operations | scalar | calls |\n|---|---|--:|--:|--:|")
    good = True
    for kernel in (scan.scan, curve.solve, bisection.trace, newton.walk, complete.weigh):
        for signature in kernel.signatures:
            loops = _term_loops(kernel.inspect_asm(signature))
            body = "".join(loops)
            registers = next((name for name in ("zmm", "ymm", "xmm") if name in body), "NEON")
            counts = [len(pattern.findall(body)) for pattern in (_PACKED, _SCALAR, _CALL)]
            name = kernel.__name__ + " (float32)" * ("float32" in str(signature))
            print(f"| {name} | {registers} | {' | '.join(map(str, counts))} |")
            # The fiducial kernel's lanes share each value, whose r is rightly worked out once.
            allowed = counts[0] // 4 if kernel is complete.weigh else 0
            good &= counts[0] > 0 and counts[1] <= allowed and counts[2] == 0
    return 0 if good else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # cached code cannot be inspected
        sys.exit(main())
