"""k-means whose centroid step is a least-squares problem, and so can take constraints.

With the assignment S fixed (S[i, j] = 1 if point i is in cluster j), the centroids C minimise ‖S C − points‖². Left
free they are the clusters' means. Here they are depots, which must stay south-west of a river: east + north ≤ 6.
"""

import numpy as np
import scipy.sparse as sp

from sparseqp.models import least_squares

CLUSTERS, RIVER = 3, 6.0

rng = np.random.default_rng(0)
points = np.concatenate([rng.normal(town, 0.5, (100, 2)) for town in ([0, 0], [4, 0], [3, 5])])
centroids, assignment = points[::100], None
while True:
    nearest = np.linalg.norm(points[:, None] - centroids, axis=2).argmin(axis=1)
    if np.array_equal(nearest, assignment):
        break
    assignment = nearest
    S = sp.csr_array((np.ones(len(points)), (np.arange(len(points)), assignment)), shape=(len(points), CLUSTERS))
    # With C laid out row by row, S C becomes (S ⊗ I) c.
    fit = least_squares(sp.kron(S, np.eye(2)), points.ravel(), G=np.kron(np.eye(CLUSTERS), [1, 1]), h=RIVER)
    centroids = fit.coefficients.reshape(CLUSTERS, 2)
    print(f"half the sum of squared distances: {fit.cost:.2f}")

print(centroids.round(2))
# Each depot is its cluster's mean, or else the point of the river bank nearest to that.
means = np.array([points[assignment == cluster].mean(axis=0) for cluster in range(CLUSTERS)])
assert np.allclose(centroids, means - np.maximum(means.sum(axis=1, keepdims=True) - RIVER, 0) / 2, atol=1e-6)
