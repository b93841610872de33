"""What compiled code is made with: the decorators, their cache, structs, bits, random numbers and sorting."""
