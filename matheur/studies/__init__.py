"""Campaigns and tuning: many runs, on local processes or on a Dask cluster."""
