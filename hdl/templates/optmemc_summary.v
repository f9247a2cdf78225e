// OptMEMC, a memory controller that buffers its requests. It executes the whole buffer in one
// cycle, when the buffer has no room or the observing operation, read, arrives. It drops a
// write when the next buffered request writes the same address.
