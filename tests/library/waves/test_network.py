import numpy as np
import pytest

from ecgpress.waves import network
from ecgpress.waves.vectors import LANES, TILE


def plain_forward(net, inputs):
    """The same layers in numpy and float64, on one input of shape (positions, channels)."""
    buffers, at = {0: inputs}, 0
    for layer in net.layers:
        source = buffers[layer.source]
        terms = layer.kernel * source.shape[1]
        tiles = net.weights[at : at + layer.outputs * (terms + 1)].reshape(-1, terms + 1, TILE)
        matrix, at = np.hstack(list(tiles)), at + tiles.size
        padded = np.pad(source, ((layer.left_pad, layer.kernel), (0, 0)))
        starts = range(0, len(source), layer.stride)
        rows = np.array([padded[start : start + layer.kernel].ravel() for start in starts])
        values = (rows @ matrix[:-1] + matrix[-1]).reshape(len(rows) * layer.fold, -1)
        values += buffers.get(layer.target, 0)
        buffers[layer.target] = np.maximum(values, 0) if layer.rectified else values
    return buffers


@pytest.mark.parametrize(("name", "positions"), [("detector", 640), ("delineator", 160)])
def test_the_vector_code_computes_the_layers_in_every_lane_alike(name, positions):
    net = network.load(name)
    work = network.Pass(net, positions)
    inputs = np.random.default_rng(0).normal(size=work.buffers[0].shape).astype(np.float32)
    inputs[..., LANES - 1] = inputs[..., 3]
    work.buffers[0][:] = inputs
    work.run()
    work.run()
    for number, expected in plain_forward(net, inputs[..., 3].astype(float)).items():
        np.testing.assert_allclose(work.buffers[number][..., 3], expected, rtol=1e-4, atol=1e-3)
        np.testing.assert_array_equal(work.buffers[number][..., 3], work.buffers[number][..., -1])
