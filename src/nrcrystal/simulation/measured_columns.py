"""The columns of the table of order that our measures fill.

They are read off its layout, since the measures themselves import kernels, which would slow the
start of every command. A test holds the two together.
"""

from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.table_layouts import LAYOUTS

_OF_THE_RUN = {*COLUMNS, "status", "label", "run"}
ORDER_COLUMNS = [name for name in LAYOUTS["order"] if name not in _OF_THE_RUN]
