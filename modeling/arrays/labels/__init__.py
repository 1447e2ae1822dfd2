"""Aligning labelled arguments. pandas and xarray are used only if the caller has loaded them."""
