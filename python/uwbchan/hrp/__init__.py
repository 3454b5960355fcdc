"""IEEE 802.15.4z HRP frames: a test signal and a reference receiver.

It has no MAC and makes no claim of security. docs/frames.md says what was compared with whom.
"""

from ._phy.coding import with_fcs
from ._phy.config import Config
from ._phy.transmit import chips, transmit
from ._rx.read import Frame
from ._rx.receive import receive

__all__ = ["Config", "Frame", "chips", "receive", "transmit", "with_fcs"]
