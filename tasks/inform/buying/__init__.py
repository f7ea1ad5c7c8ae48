"""The buyer's answers: what a bar costs and fetches, holdings, waiting, and price alerts."""
