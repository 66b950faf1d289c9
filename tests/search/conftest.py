import numpy as np
import pytest
from scipy import sparse

from nxdcsbm.graphs._batch import GraphBatch
from nxdcsbm.model._model import Model
from nxdcsbm.search._workspace import Workspace


@pytest.fixture
def prepared():
    """A workspace and a model for one undirected matrix, or for a batch of equal size."""

    def prepare(*matrices, corrected=True):
        matrix = sparse.csr_array(sparse.block_diag([*map(sparse.csr_array, matrices)]))
        matrix.eliminate_zeros()
        graphs = GraphBatch(matrix, np.ones((len(matrices), matrices[0].shape[0]), bool), False)
        return Workspace(graphs, np.random.default_rng(0)), Model(graphs, corrected)

    return prepare
