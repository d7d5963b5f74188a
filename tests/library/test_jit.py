import subprocess
import sys

CALLER = """
from ecgpress.jit import kernel
from ecgpress.notices import on_compile
from callee import number

@kernel
def twice():
    return 2 * number()

with on_compile(lambda: print("compiling")):
    print(twice())
"""
CALLEE = "from ecgpress.jit import inlined\n@inlined\ndef number():\n    return {}\n"


def test_a_kernel_is_cached_until_a_callee_in_another_file_changes(tmp_path):
    def run():
        command = [sys.executable, "-B", "caller.py"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert run() == ["compiling", "2"]
    assert run() == ["2"]
    (tmp_path / "callee.py").write_text(CALLEE.format(21))
    assert run() == ["compiling", "42"]
