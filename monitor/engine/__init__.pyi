from .core import Engine as Engine
from .core import Record as Record
from .rules_again import rerun as rerun
