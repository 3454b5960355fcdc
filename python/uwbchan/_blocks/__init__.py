"""The GNU Radio blocks: the only part of the package that needs GNU Radio."""

import sys

from .._base.optional import install_command

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"the blocks need GNU Radio 3.10, which {sys.executable} cannot import ({error}): install "
        f"it ({install_command('gnuradio', 'gnuradio')}) and use its Python, or a venv made with "
        "--system-site-packages"
    ) from error
