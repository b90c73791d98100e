"""The DuckDB file: connections, migrations, and every SQL statement that stdb runs on it."""
