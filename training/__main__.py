"""Trains one of the two networks from scratch: `python -m training NETWORK DATA`."""

from pathlib import Path

import click
import numpy as np
import torch

from training import delineator, detector, fitting, made_up, noise, strips

_STEPS = {"detector": 20_000, "delineator": 20_000}
_RATE = 5e-3
# The shares of its training after which the delineator marks the unmarked beats.
_MARKING_AT = (0.08, 0.6)


@click.command()
@click.argument("network", type=click.Choice(list(_STEPS)))
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--steps", type=click.IntRange(1), help="Batches to learn from.")
@click.option(
    "--output",
    type=click.Path(exists=True, file_okay=False, writable=True, path_type=Path),
    default=fitting.WEIGHTS,
    help="Folder for NETWORK.npz; the package's own by default.",
)
def main(network: str, data: Path, steps: int | None, output: Path) -> None:
    """Train NETWORK on the PhysioNet records in DATA: ludb/, qtdb/, mitdb/, cudb/ and nstdb/."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, count = np.random.default_rng(0), steps or _STEPS[network]
    material = strips.ludb(data) + strips.qtdb(data) + strips.mitdb(data) + strips.cudb(data)
    material += made_up.composed(rng, material, 8000)
    material += made_up.simulated(rng, 1500) + made_up.fibrillating(rng, 300)
    noises = noise.bank(rng, data)
    if network == "detector":
        model, clips = fitting.Model(detector.LAYERS, 1), detector.Examples(rng, material, noises)
        fitting.fit(model, lambda _: detector.losses(model, clips), count, _RATE)
    else:
        model = fitting.Model(delineator.LAYERS, 2)
        beats = delineator.Examples(rng, material, noises)

        def losses(step: int) -> dict[str, fitting.Tensor]:
            if step in [round(share * count) for share in _MARKING_AT]:
                beats.mark_the_rest(model)
            return delineator.losses(model, beats)

        fitting.fit(model, losses, count, _RATE)
    model.save(output / f"{network}.npz")


if __name__ == "__main__":
    main()
