"""Arc-flow MIPs: `--method compact`, and the relaxation of the same name."""
