"""Choosing a penalty: by cross-validation, a criterion or a false discovery rate."""
