"""Results made from results: arithmetic, calculus, roots and maxima."""
