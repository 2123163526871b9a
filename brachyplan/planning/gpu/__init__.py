"""The searches' inner loops on a GPU, fused into a few CUDA kernels, with their state on the device.

Begin with `descent.py` for the gradient step, and `dwell_problem.py` for GOMEA's changes. Each is a subclass of the
plain twin that defines it. `block.cu` has what the kernels share, and `trial.py` compares a GPU with the processor.
"""
