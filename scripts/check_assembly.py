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


def _logarithm_loops(assembly: str) -> list[str]:
    """Find the blocks that jump to their own start and divide and shift, as a logarithm does."""
    pieces = re.split(r"^(\.?LBB\w+):.*$", assembly, flags=re.M)
    loops = []
    for label, body in zip(pieces[1::2], pieces[2::2], strict=True):
        jump = re.search(rf"\s{re.escape(label)}\b", body)
        if not jump:
            continue
        loop = body[: jump.start()]
        if "div" in loop and re.search("psrl|ushr|usra|sri", loop):
            loops.append(loop)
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
            loops = _logarithm_loops(kernel.inspect_asm(signature))
            body = "".join(loops)
            registers = next((name for name in ("zmm", "ymm", "xmm") if name in body), "NEON")
            packed, scalar, calls = (len(kind.findall(body)) for kind in (_PACKED, _SCALAR, _CALL))
            name = kernel.__name__
            if "float32" in str(signature):
                name += " (float32)"
            print(f"| {name} | {registers} | {packed} | {scalar} | {calls} |")
            # The fiducial kernel's lanes share each value, whose r is rightly worked out once.
            allowed = packed // 4 if kernel is complete.weigh else 0
            good &= packed > 0 and scalar <= allowed and calls == 0
    return 0 if good else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # cached code cannot be inspected
        sys.exit(main())
