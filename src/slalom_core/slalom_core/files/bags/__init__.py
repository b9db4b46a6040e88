"""ROS 2 and ROS 1 bags, read with no ROS installed.

rosbags decodes the messages. The storage formats are read here, because the libraries for them
refuse a file that its recorder never closed, or drop the whole of its last chunk.
"""

from slalom_core.files.bags.bag import Bag, BagMessage, BagTopic, require_rosbags
from slalom_core.files.bags.part import Offer

__all__ = ["Bag", "BagMessage", "BagTopic", "Offer", "require_rosbags"]
