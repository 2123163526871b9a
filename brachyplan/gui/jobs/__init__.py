"""Long work off the window's thread.

Begin with `worker.py`. Work whose result depends on the session starts with `Worker.start_from`, so that an outdated
result is never applied. `tasks.py` holds the jobs that several parts of the window start.
"""
