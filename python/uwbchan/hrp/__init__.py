"""IEEE 802.15.4z HRP frames: a test signal and a reference receiver.

It has no MAC and makes no claim of security. docs/frames.md says what was compared with whom.
"""

from ._coding import with_fcs
from ._config import Config
from ._read import Frame
from ._receive import receive
from ._transmit import chips, transmit

__all__ = ["Config", "Frame", "chips", "receive", "transmit", "with_fcs"]
