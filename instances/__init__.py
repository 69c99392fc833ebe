"""The problem, the plan, the checker and files. Private, but for what `jaxvrp` exports."""
