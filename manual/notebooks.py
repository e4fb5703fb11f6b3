"""Run a worksheet, and keep it as a notebook with its outputs."""

import os
import tempfile
from pathlib import Path

import jupytext
from nbclient import NotebookClient
from traitlets.config import Config

# A warning fails a worksheet as it does a test, and figures go into the notebook.
_SETTINGS = {
    "PYTHONWARNINGS": "error::UserWarning,error::RuntimeWarning",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
}


def convert(script: Path, run: bool) -> None:
    """The notebook takes the script's place."""
    notebook = jupytext.read(script)
    if run:
        with tempfile.TemporaryDirectory() as folder:
            private = {"transport": "ipc", "ip": str(Path(folder, "kernel"))}  # opens no port
            config = Config(KernelManager=private if os.name == "posix" else {})
            client = NotebookClient(notebook, timeout=600, config=config)
            try:
                client.execute(cwd=folder, env=os.environ | _SETTINGS)
            except Exception as error:
                raise RuntimeError(f"worksheets/{script.name} fails: {error}") from None
    notebook.metadata.setdefault("language_info", {"name": "python"})
    jupytext.write(notebook, script.with_suffix(".ipynb"))
    script.unlink()
