"""The interior point method on any sparse linear or convex quadratic Program."""
