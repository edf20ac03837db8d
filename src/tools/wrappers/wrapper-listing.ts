import type { WrapperConfig } from '../../config/routing-schema.js';
import type { Tool } from '../../gateway/catalog.js';
import { isReadOnly } from '../../gateway/tool-facts.js';
import { isRecord, RawObject } from '../../protocol/raw-object.js';
import { upgradeSchema } from '../../protocol/schema/upgrade-schema.js';
import type { Schema } from '../../protocol/schema/walk-schema.js';

/** Keywords that still hold once some properties have been taken out. */
const KEPT = ['$schema', '$defs', 'definitions', 'additionalProperties'];

/** A wrapper's entry in the list, from its configuration and those of its targets that are known. `complete` says that all are. */
export function wrapperListing(name: string, config: WrapperConfig, targets: readonly Tool[], complete: boolean): Tool {
  const describe = (restOf: (tool: Tool) => string) => {
    const rests = targets.map((tool) => RawObject.parse(restOf(tool)));
    const agreed = (key: string) =>
      complete && rests.every((rest) => rest.raw(key) === rests[0]?.raw(key)) ? rests[0]?.object(key) : undefined;
    return RawObject.from({
      description: config.description ?? rests[0]?.string('description'),
      inputSchema: inputSchemaOf(
        config,
        rests.map((rest) => rest.get('inputSchema') as Schema),
      ),
      outputSchema: agreed('outputSchema'),
      annotations:
        agreed('annotations')?.with({ title: undefined }) ??
        (complete && targets.every(isReadOnly) ? { readOnlyHint: true } : undefined),
    }).toString();
  };
  return {
    key: name,
    rest: describe(({ rest }) => rest),
    restWithObjectSchemas: describe(({ rest, restWithObjectSchemas }) => restWithObjectSchemas ?? rest),
  };
}

export function propertiesOf(schema: unknown): Record<string, unknown> {
  return isRecord(schema) && isRecord(schema.properties) ? schema.properties : {};
}

function inputSchemaOf({ fixed, defaults, route, tool, requires, schema }: WrapperConfig, targets: Schema[]): Schema {
  const narrowing = upgradeSchema(schema ?? {});
  const properties = new Map(targets.toReversed().flatMap((each) => Object.entries(propertiesOf(each))));
  const amend = (key: string, more: unknown) => {
    const earlier = properties.get(key);
    properties.set(key, { ...(isRecord(earlier) && earlier), ...(isRecord(more) && more) });
  };
  const requiredOf = ({ required }: Schema) => (Array.isArray(required) ? (required as string[]) : []);
  const required = new Set([
    ...requiredOf(targets[0] ?? {}).filter((key) => targets.every((each) => requiredOf(each).includes(key))),
    ...requiredOf(narrowing),
  ]);

  const narrowed = propertiesOf(narrowing);
  if (narrowing.additionalProperties === false)
    for (const key of properties.keys()) if (!Object.hasOwn(narrowed, key)) properties.delete(key);
  for (const [key, more] of Object.entries(narrowed)) {
    if (more === false) properties.delete(key);
    else amend(key, more);
  }
  if (route) {
    const values = Object.keys(route.cases);
    const { type = 'string' } = (properties.get(route.by) ?? {}) as Schema;
    amend(route.by, tool || type !== 'string' ? {} : { type, enum: values });
    if (!tool) required.add(route.by);
  }
  for (const [key, value] of Object.entries(defaults)) amend(key, { default: value });
  for (const key of Object.keys(fixed)) properties.delete(key);
  for (const key of Object.keys({ ...fixed, ...defaults })) required.delete(key);
  if (requires) {
    const items = requires.items?.join(', ') ?? 'every item';
    properties.set('checklist', {
      type: 'string',
      description: `The id of a run of the checklist "${requires.checklist}" that has ${items} checked.`,
    });
    required.add('checklist');
  }

  const kept = (from: Schema) => Object.fromEntries(Object.entries(from).filter(([key]) => KEPT.includes(key)));
  const definitions = Object.assign({}, ...[narrowing, ...targets].toReversed().map(({ $defs }) => $defs)) as Schema;
  return {
    type: 'object',
    ...kept(targets[0] ?? {}),
    ...(narrowing.additionalProperties === false && { additionalProperties: false }),
    ...(Object.keys(definitions).length > 0 && { $defs: definitions }),
    properties: Object.fromEntries(properties),
    ...(required.size > 0 && { required: [...required] }),
  };
}
