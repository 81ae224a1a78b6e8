"""The Almanac tab."""
