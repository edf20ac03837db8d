import { walkSchema, type Schema } from './walk-schema.js';

/**
 * Whether a JavaScript validator can be made from a valid schema. SDK 1.x makes one for every
 * `outputSchema` as it reads a list of tools, and fails the whole list if it cannot.
 */
export function isCompilable(schema: Schema): boolean {
  const nodes: Schema[] = [];
  walkSchema(schema, (node) => nodes.push(node));
  const names = new Set(
    nodes.flatMap(({ $id, $anchor }) => (typeof $anchor === 'string' ? [$id, `#${$anchor}`] : [$id])),
  );
  return nodes.every(
    (node) =>
      (typeof node.$ref !== 'string' || names.has(node.$ref) || resolves(node.$ref, schema)) &&
      (typeof node.pattern !== 'string' || isPattern(node.pattern)) &&
      Object.keys(node.patternProperties ?? {}).every(isPattern) &&
      !(Array.isArray(node.enum) && node.enum.length === 0) &&
      // Keywords of OpenAPI and of draft-04, on which Ajv has opinions.
      !('nullable' in node && !('type' in node)) &&
      !('id' in node),
  );
}

function resolves(reference: string, root: Schema): boolean {
  const [base, ...steps] = reference.split('/');
  if (base !== '#') return false;
  let node: unknown = root;
  try {
    for (const step of steps)
      node = (node as Schema | undefined)?.[decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~')];
  } catch {
    return false;
  }
  return node !== undefined;
}

function isPattern(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern, 'u'));
  } catch {
    return false;
  }
}
