"""The columns of arrival times and of service times."""
