"""Each part measures one thing, and yields its tables by the names of their regions in the manual."""
