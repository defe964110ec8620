"""OPC UA as plant servers speak it: blocking calls on tags and samples, each with a time-out."""
