"""From a table to items: the role of each column, and the rows that count."""
