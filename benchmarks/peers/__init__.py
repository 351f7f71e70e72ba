"""The other libraries that pie-sparse is compared with."""
