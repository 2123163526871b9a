"""Reading one HDR or PDR RT Plan. Begin with `rt_plan.py`."""
