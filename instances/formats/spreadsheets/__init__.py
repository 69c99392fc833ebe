"""Problems from tables: CSV files as people save them, or their like in Python."""
