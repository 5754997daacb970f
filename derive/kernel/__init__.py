"""The semi-Markov kernel as papers write it: pᵢⱼ, passages through non-regenerative states, μᵢ and their transforms."""

from derive.kernel.abstract import AbstractKernel
from derive.kernel.kernel import Kernel, ModelKernel, Path

__all__ = ["AbstractKernel", "Kernel", "ModelKernel", "Path"]
