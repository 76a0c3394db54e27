"""What goes wrong only on Windows, brought about here."""

from pathlib import Path

import pytest

import udfc_rt
from udfc_rt.files import require_writable
from udfc_rt.kernels import jit


def test_a_folder_that_refuses_files_is_tried_once_even_if_it_is_called_writable(monkeypatch):
    tries = []

    def refuse(*arguments, **options):
        tries.append(arguments)
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", "cache")
        patch.setattr(Path, "open", refuse)
        with pytest.raises(udfc_rt.InputError, match="Access is denied"):
            require_writable(Path("out.h5"), overwrite=False)
        assert jit._cache_root.__wrapped__() is None
    assert len(tries) == 2
