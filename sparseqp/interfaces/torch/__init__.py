"""A QP as a layer of a PyTorch network."""

try:
    import torch  # noqa: F401
except ImportError as error:
    raise ImportError("this interface needs PyTorch; install it with: pip install 'sparseqp[torch]'") from error

from sparseqp.interfaces.torch._layer import QPLayer, UnsolvedSample

__all__ = ["QPLayer", "UnsolvedSample"]
