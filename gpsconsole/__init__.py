"""Watch and set up a GPS receiver, and prove every change."""
