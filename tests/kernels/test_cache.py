import pytest

from udfc_rt.kernels import jit


def double(x):
    return 2 * x


DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeros": lambda data: data[:200] + bytes(len(data[200:-20])) + data[-20:],
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(suffix, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)

    def cache_hits():
        compiled, c_function = jit.kernel(double), jit.c_function(double)
        assert (compiled(21.0), c_function.ctypes(4)) == (42, 8)
        return len(compiled.stats.cache_hits) + c_function.cache_hits

    assert cache_hits() == 0
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert cache_hits() == 0
    assert cache_hits() == 2
