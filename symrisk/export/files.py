"""Writing files whole or not at all, and the optional packages that some formats need."""

import importlib
import os
import shutil
import uuid
from pathlib import Path
from types import ModuleType

from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.readers.file_text import FilePath


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise ParameterError(f"expected the path of a file to write, got {shown(path)}")
    return Path(path)


def write_whole(path: FilePath, content: bytes) -> None:
    """Beside the target first, so that a failure leaves an older file as it was."""
    target = checked_path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise ParameterError(f"cannot write {path}: it is not a regular file")
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ParameterError(f"cannot write {path}: {error.strerror}") from None


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise UnsupportedError(f'this needs {package}: pip install "symrisk[{extra}]"') from None
