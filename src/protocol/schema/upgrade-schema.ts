import { unescape } from 'node:querystring';
import { isRecord } from '../raw-object.js';
import { MAP_KEYWORDS, walkSchema, type Schema } from './walk-schema.js';

const DIALECT = 'https://json-schema.org/draft/2020-12/schema';

export function declaresOldDialect(schema: Schema): boolean {
  return (
    typeof schema.$schema === 'string' && /json-schema\.org\/(?:draft-0\d|draft\/2019-09|schema)/.test(schema.$schema)
  );
}

/** A copy of a draft-04 to 2019-09 schema that says the same in 2020-12. */
export function upgradeSchema(original: Schema): Schema {
  const schema = structuredClone(original);
  walkSchema(schema, (node) => {
    if (declaresOldDialect(node)) node.$schema = DIALECT;
    if (typeof node.$ref === 'string') node.$ref = upgradePointer(node.$ref, original);
    if (typeof node.$id === 'string' && /^#[A-Za-z_][\w.-]*$/.test(node.$id)) node.$anchor = node.$id.slice(1);
    if (typeof node.$id === 'string' && node.$id.startsWith('#')) delete node.$id;
    upgradeTuple(node);
    upgradeDependencies(node);
    upgradeBound(node, 'minimum', 'exclusiveMinimum');
    upgradeBound(node, 'maximum', 'exclusiveMaximum');
  });
  return schema;
}

function upgradeTuple(node: Schema): void {
  if (!Array.isArray(node.items)) return;
  if (node.items.length > 0) node.prefixItems = node.items;
  if ('additionalItems' in node) node.items = node.additionalItems;
  else delete node.items;
  delete node.additionalItems;
}

function upgradeDependencies(node: Schema): void {
  if (!isRecord(node.dependencies)) return;
  const entries = Object.entries(node.dependencies);
  const lists = entries.filter(([, value]) => Array.isArray(value));
  const schemas = entries.filter(([, value]) => !Array.isArray(value));
  if (lists.length > 0) node.dependentRequired = Object.fromEntries(lists);
  if (schemas.length > 0) node.dependentSchemas = Object.fromEntries(schemas);
  delete node.dependencies;
}

/** Draft-04 marks a bound as exclusive with a flag beside it. */
function upgradeBound(node: Schema, bound: string, exclusive: string): void {
  if (typeof node[exclusive] !== 'boolean') return;
  const moves = node[exclusive] && bound in node;
  if (moves) node[exclusive] = node[bound];
  Reflect.deleteProperty(node, moves ? bound : exclusive);
}

/** Makes a reference into a tuple or a dependency follow it to its new keyword. */
function upgradePointer(reference: string, root: Schema): string {
  if (!reference.startsWith('#/')) return reference;
  let node: unknown = root;
  // In a map of schemas, `items` or `dependencies` is only a name.
  let inMap = false;
  const steps = reference
    .split('/')
    .slice(1)
    .map((step) => {
      const schema = !inMap && isRecord(node) ? node : undefined;
      inMap = schema !== undefined && (step === 'dependencies' || MAP_KEYWORDS.includes(step));
      node = (node as Schema | undefined)?.[unescape(step).replaceAll('~1', '/').replaceAll('~0', '~')];
      if (schema && step === 'dependencies') return 'dependentSchemas';
      if (!Array.isArray(schema?.items)) return step;
      return step === 'items' ? 'prefixItems' : step === 'additionalItems' ? 'items' : step;
    });
  return `#/${steps.join('/')}`;
}
