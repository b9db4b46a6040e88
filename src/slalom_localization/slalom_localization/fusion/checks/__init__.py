"""Set-up mistakes, found by comparing the sensors with each other and not with the filter."""
