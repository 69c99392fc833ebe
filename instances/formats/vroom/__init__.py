"""This package reads VROOM's JSON input as a problem, and reads and writes its output as a plan."""
