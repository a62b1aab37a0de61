"""A damaged or full cache of kernels costs a compile, and never a run."""

import errno
import os

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from nrcrystal.kernel_cache import KernelCache


def triple(x):
    return 3 * x


def call_in_a_new_process(folder):
    """Returns whether the kernel came from the cache. A new dispatcher knows nothing but that."""
    kernel = numba.njit(triple)
    kernel._cache = KernelCache(triple, str(folder))
    assert kernel(14) == 42
    return bool(kernel.stats.cache_hits)


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_compiled_anew_and_mended(tmp_path, pattern, damage):
    assert not call_in_a_new_process(tmp_path)
    [path] = tmp_path.glob(pattern)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert not call_in_a_new_process(tmp_path)
    assert call_in_a_new_process(tmp_path)


def test_a_full_disk_is_said_once(tmp_path, monkeypatch, caplog):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", over_quota)
    (folder := tmp_path / "cache").mkdir()
    assert not call_in_a_new_process(folder)
    assert not call_in_a_new_process(folder)
    assert caplog.text.count("quota") == 1 and "NUMBA_CACHE_DIR" in caplog.text
