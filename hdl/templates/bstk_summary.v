// BSTK, a stack machine that buffers its instructions. It executes the whole buffer in one
// cycle, when the buffer has no room or the observing operation, top, arrives.
