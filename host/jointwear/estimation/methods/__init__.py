"""What a host works out for a published method's bundle. The studies train on the same."""
