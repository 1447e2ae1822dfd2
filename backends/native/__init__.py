"""What kernels share: C types, a heap, disjoint sets, forests, and the processor's features."""
