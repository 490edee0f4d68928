# The extension is private: the modules round it carry the types.
from typing import Any

def __getattr__(name: str) -> Any: ...
