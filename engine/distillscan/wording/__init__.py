"""Claims as plain data, and the sentences that are worded from them."""
