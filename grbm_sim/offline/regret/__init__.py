"""Finding a logged run's mistakes: the operations after which the least possible cost is higher."""
