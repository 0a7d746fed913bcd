"""What the compiler made of the harmonic kernels, on the processor at hand."""

import platform
import re

import numba
import numpy as np

from arcstack.core.harmonics import kernels, recursion

_X86 = re.compile(r"\bv?(?:mul|fn?m(?:add|sub)\d*)pd\b.*%([xyz])mm")
_ARM = re.compile(r"\bf(?:mul|mla|mls)\b.*\.2d|\bf(?:mul|mla|mls|mad)\s+z\d+\.d")
_ANY = re.compile(r"\bfmul\b.*<(\d+) x double>")


def harmonic_kernels():
    """Each kernel that has inner loops of its own, with arguments of the types that it is given."""
    points, vector, cube = np.ones((1, 3)), np.ones(3), np.ones((1, 1, 1))
    return {
        kernels.sum_series: (points, *recursion.by_order(np.ones((1, 4))), points),
        kernels.point_sums: (vector, points, vector, vector),
        kernels.point_harmonics: (vector, cube, vector),
        kernels._gradients: (vector, cube, points, points, vector),
        kernels.varying_gradient: (points, points, cube, cube, points),
    }


def vector_products(kernel, arguments):
    """The doubles in each vector multiplication of the kernel's own code. Cached code has no assembly to show."""
    options = {name: value for name, value in kernel.targetoptions.items() if name != "nopython"}
    fresh, signature = numba.njit(**options)(kernel.py_func), tuple(map(numba.typeof, arguments))
    fresh.compile(signature)
    machine = platform.machine().lower()
    if machine not in ("x86_64", "amd64", "aarch64", "arm64"):
        return [int(width) for width in _ANY.findall(fresh.inspect_llvm(signature).split("\n}\n")[0])]
    name = fresh.overloads[signature].fndesc.mangled_name
    code = re.split(r"\.Lfunc_end|\.globl", fresh.inspect_asm(signature).split(f"{name}:")[1])[0]
    if machine in ("aarch64", "arm64"):
        return [2] * len(_ARM.findall(code))
    return [{"x": 2, "y": 4, "z": 8}[register] for register in _X86.findall(code)]


def least_width():
    """In doubles. Compilers prefer 256 bits even where there are 512."""
    return 4 if "+avx" in numba.core.registry.cpu_target.target_context.codegen().magic_tuple()[2].split(",") else 2
