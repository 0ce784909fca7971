from sparseqp._types import Indices, Vector

class TaskGraph:
    follower_start: Indices
    followers: Indices
    needs: Indices
    urgency: Vector
    useful_threads: int
    def __init__(self, seconds: Vector, earlier: Indices, later: Indices) -> None: ...
