"""Presolve: reductions that simplify a Program, each with its postsolve (`Step.undo`).

The aim is a network, that is, at most two entries in each column, and not the smallest Program.
Most reductions are those of Andersen and Andersen, "Presolving in linear programming", Mathematical
Programming 71 (1995). `reductions.py` lists them and `rounds.py` applies them.
"""
