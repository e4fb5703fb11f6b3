import symrisk as sr


def test_the_lattice_holds_every_size_and_the_premium():
    first, second, third = (
        sr.Compound(sr.Binomial(n=1, p=0.5), sr.Discrete({size: 1})) for size in (0.1, 1, 2)
    )
    ruin = sr.DiscreteTime(first + second + third, premium=2).finite_time_ruin_probability()
    assert [float(ruin(0, n)) for n in (1, 2)] == [3 / 8, 15 / 32]
    uniform = sr.DiscreteTime(sr.Uniform(low=0, high=1), premium=0.7)
    assert str(uniform.finite_time_ruin_probability()(0, 1, digits=5)) == "0.30000"
