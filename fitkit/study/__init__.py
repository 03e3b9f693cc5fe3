"""Study files, the country workflow and backtests."""
