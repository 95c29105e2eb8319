from .catalog import simulate as simulate
