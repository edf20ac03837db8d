import type { MirroredArgument } from '../mirrored-headers.js';
import { walkSchema, type Schema } from './walk-schema.js';

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;

/** The `x-mcp-header` arguments of an input schema. Throws for a use that the specification forbids. */
export function mirroredArguments(schema: Schema): MirroredArgument[] {
  const found: MirroredArgument[] = [];
  walkSchema(schema, (node, path) => {
    const header = node['x-mcp-header'];
    if (header === undefined) return;
    const fault = (why: string) => new Error(`x-mcp-header at ${path.join('.') || 'the root'} ${why}`);
    if (typeof header !== 'string' || !TOKEN.test(header)) throw fault('is not a valid header name');
    if (path.length === 0 || path.some((step, index) => index % 2 === 0 && step !== 'properties')) {
      throw fault('is not reached through "properties" alone');
    }
    const types = [node.type].flat().filter((type) => type !== 'null');
    if (types.length === 0 || !types.every((type) => type === 'string' || type === 'integer' || type === 'boolean')) {
      throw fault('is not on a string, an integer or a boolean');
    }
    if (found.some((other) => other.header.toLowerCase() === header.toLowerCase())) throw fault('is used twice');
    found.push({ header, path: path.filter((_, index) => index % 2 === 1) });
  });
  return found;
}
