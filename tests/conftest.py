import os

import xarray as xr
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "agg")
xr.set_options(use_numbagg=False)  # which xclim installs, and which compiles for ten seconds
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
