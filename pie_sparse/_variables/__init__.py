"""From a raw table to one group of columns for each variable."""

from .old_splines import accept_old_splines

accept_old_splines()
