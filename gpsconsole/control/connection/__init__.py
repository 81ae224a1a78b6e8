"""Opening a source, finding the receiver on it, and what is known of it."""
