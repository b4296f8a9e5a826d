"""Read users' files into `Proximities`, `Preferences` or `Triplets`.

`walk` chooses what to read, `formats` turn a file into grids and arrays, `layouts` turn those into data,
and `merging` puts the pieces together.
"""

from pyindscal._io.labelled_table import read_table
from pyindscal._io.preferences import read_preferences
from pyindscal._io.proximities import read
from pyindscal._io.triplets import read_answers, read_triplets

__all__ = ["read", "read_answers", "read_preferences", "read_table", "read_triplets"]
