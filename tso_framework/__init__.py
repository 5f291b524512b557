"""Plan routes for a team of robots when travel is dangerous: the Team Surviving Orienteers problem.

The public names stand in ``__init__.pyi``. Each is imported on first use, so that the command line
starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
