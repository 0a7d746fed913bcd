"""The multiplications in the assembly of each harmonic kernel, by the doubles that they take at once.

NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+fma shows them for AVX2 on a processor that has more.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.assembly import harmonic_kernels, least_width, vector_products

if __name__ == "__main__":
    widest = []
    for kernel, arguments in harmonic_kernels().items():
        widths = Counter(vector_products(kernel, arguments))
        widest.append(max(widths, default=1))
        counted = ", ".join(f"{count} of {width} doubles" for width, count in sorted(widths.items(), reverse=True))
        print(f"{kernel.__name__:<18}{counted or 'none in vectors'}")
    print(f"target: at least {least_width()} doubles in each kernel")
    sys.exit(min(widest) < least_width())
