class Shape:
    count: int
