"""What people open: HTML pages and spreadsheets."""
