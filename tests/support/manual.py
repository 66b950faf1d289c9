"""Where the manual's examples are, and the data that they read."""

import re

BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)

PUBLIC = {"pairs.md": "networks/pairs"}  # the folder of NXDCSBM_DATA that a page's examples read
