"""The neighbourhoods, and RVND over them."""
