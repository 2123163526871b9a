"""Reading one HDR RT Plan. Begin with `rt_plan.py`."""
