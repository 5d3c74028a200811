"""The optimiser of the network's inner matrices."""

from collections.abc import Sequence

import torch


class Muon(torch.optim.Optimizer):
    """Momentum, with each matrix's step made orthogonal (Jordan et al. 2024).

    PyTorch's own works in 16 bits, one matrix at a time, which is slow without a graphics card.
    """

    def __init__(self, matrices: Sequence[torch.Tensor], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})
        shapes = dict.fromkeys(matrix.shape for matrix in matrices)
        self._alike = [[m for m in matrices if m.shape == shape] for shape in shapes]
        self._momenta = [torch.zeros(len(alike), *alike[0].shape) for alike in self._alike]

    @torch.no_grad()
    def step(self) -> None:
        """Move the matrices."""
        learning_rate, decay = (self.param_groups[0][name] for name in ("lr", "weight_decay"))
        for alike, momentum in zip(self._alike, self._momenta, strict=True):
            gradient = torch.stack([matrix.grad for matrix in alike])
            x = gradient.lerp(momentum.lerp_(gradient, 0.05), 0.95)
            x /= x.norm(dim=(1, 2), keepdim=True) + 1e-9
            for _ in range(5):  # Newton and Schulz's iteration brings each singular value near 1
                square = x @ x.mT
                x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
            size = 0.2 * max(x.shape[1:]) ** 0.5  # which makes a step about as large as Adam's
            for matrix, direction in zip(alike, x, strict=True):
                matrix -= learning_rate * (decay * matrix + size * direction)
