"""From thin, ageing and correlated samples to the distributions that are sketched."""
