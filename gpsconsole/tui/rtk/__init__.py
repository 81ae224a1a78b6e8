"""The RTK tab: corrections for a rover, and its way to a fixed solution."""
