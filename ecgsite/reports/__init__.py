"""What the pages say of stored data, apart from who may see it and from its HTML."""
