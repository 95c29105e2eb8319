"""The engine at full speed in two processes. `leader.py` says how the work is shared."""
