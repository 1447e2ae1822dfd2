"""What the methods for separable convex quadratic costs share.

Given the node prices, each arc's best flow is its unconstrained minimiser clipped to its bounds.
So `coordinate_ascent` and `newton` both maximise the dual, a concave piecewise quadratic function
of the prices whose gradient is the nodes' imbalances.
"""
