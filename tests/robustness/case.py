class Case:
    """A call that works, written as it would be made. The robustness test spoils its inputs.

    Each module in cases/ lists CASES, and NOT_ESTIMATORS for public functions that take no data.
    Keep the data small and the replicates few: each case is run some hundred times.
    """

    def __init__(self, function, /, *arguments, **options):
        self.function, self.arguments, self.options = function, arguments, options

    def __repr__(self):
        return f"{self.function.__module__.split('.')[1]}.{self.function.__name__}"
