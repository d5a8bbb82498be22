import gc

import numba
import pytest
from numba.core.errors import TypingError

from mottrack.core.kernel_compiler import KernelCompiler


def test_compiling_a_kernel_leaves_the_collector_and_other_peoples_functions_as_they_were():
    ours = numba.njit(pipeline_class=KernelCompiler)(lambda x: 2 * x)
    assert ours(2) == 4
    with pytest.raises(TypingError):
        ours(None)
    assert gc.isenabled()

    theirs = numba.cfunc("int64(int64)")(lambda x: 3 * x)
    assert theirs.ctypes(2) == 6
    assert "cfunc." not in ours.inspect_llvm(ours.signatures[0])
