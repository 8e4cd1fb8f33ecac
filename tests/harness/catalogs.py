from benchmarks.harness.catalogs import ask, catalog, put, query, source_of

__all__ = ["ask", "catalog", "put", "query", "source_of"]
