"""Tolerances of the shortest path method."""

from hitchcock.backends.core.tolerances import EPSILON

# Successive shortest paths

# What one augmentation may add to the rounding error of an excess or a residual capacity.
AUGMENTATION_NOISE = 4 * EPSILON
# A reduced cost this small beside its two potentials is their rounding, and counts as zero.
POTENTIAL_NOISE = 32 * EPSILON
# Saturating an arc with this many times the typical supply costs the other flows their digits.
HUGE_SATURATION = 100.0
