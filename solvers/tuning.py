import os
def knob(name, default): return float(os.environ.get(name, default))
