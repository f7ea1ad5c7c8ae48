"""What models share: their contract, and the trees, networks and recursions behind them."""
