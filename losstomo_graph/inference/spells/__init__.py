"""The times in which every probe across one factor, or a share of them, was lost."""
