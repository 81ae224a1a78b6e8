"""What each receiver can do, and how to make it do so."""
