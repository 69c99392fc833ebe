"""This module holds the lock under which JAX, Numba and the code that needs them are imported late.

Python locks each module by itself. Two threads that enter one package by different modules wait for
each other, and one of them is then given a module that is only half there.
"""

import threading

IMPORT_LOCK = threading.RLock()
