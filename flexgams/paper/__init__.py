"""The case of Zirngast, Kravanja and Novak Pintarič (2018), and the comparison with it."""
