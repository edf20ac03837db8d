/**
 * What a stack calls the folder of the chunks that the command loads. It is not the real path, because V8's code cache
 * keeps a script's name, and a copy of the package in another folder may have written that cache.
 */
export const CHUNKS_IN_STACKS = 'trunkline:dist/chunks';
