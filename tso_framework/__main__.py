"""``python -m tso_framework`` is the ``tso`` command."""

from tso_framework.cli import main

main()
