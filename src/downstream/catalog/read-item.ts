import { LISTS, type Item, type ListName, type Tool } from '../../gateway/catalog.js';
import { appUriOf } from '../../gateway/map-uris.js';
import { isRecord, type RawObject } from '../../protocol/raw-object.js';
import { isCompilable } from '../../protocol/schema/is-compilable.js';
import { mirroredArguments } from '../../protocol/schema/mirrored-arguments.js';
import { schemaFault } from '../../protocol/schema/schema-fault.js';
import { declaresOldDialect, upgradeSchema } from '../../protocol/schema/upgrade-schema.js';
import type { Schema } from '../../protocol/schema/walk-schema.js';
import { pruneDetails } from './prune-details.js';

/** The first character of each known member's JSON. Clients reject a whole list for one of another type. */
const SHAPES = Object.entries({
  name: '"',
  title: '"',
  description: '"',
  mimeType: '"',
  icons: '[',
  arguments: '[',
  annotations: '{',
  execution: '{',
  _meta: '{',
  inputSchema: '{',
  outputSchema: '{',
});
const SHAPE_NAMES: Record<string, string> = { '"': 'a string', '[': 'a list', '{': 'an object' };

/** Under this key of `_meta`, a server of our own says why it cannot offer an entry. */
export const WITHHELD_KEY = 'trunkline/withheld';

/** Turns one entry of a server's list into what we offer. Throws the reason if it must be withheld. */
export function readItem(list: ListName, key: string, written: RawObject): Item | Tool {
  const reason = written.object('_meta')?.string(WITHHELD_KEY);
  if (reason) throw new Error(reason);
  let entry = written;
  for (const [member, shape] of SHAPES) {
    const text = entry.raw(member);
    if (text === 'null') entry = entry.with({ [member]: undefined });
    else if (text?.startsWith(shape) === false) throw new Error(`its ${member} is not ${String(SHAPE_NAMES[shape])}`);
  }
  if (key === '') throw new Error(`it has no ${LISTS[list].key}`);
  if (!entry.has('name')) entry = entry.with({ name: key });
  const rest = pruneDetails(entry).with({ [LISTS[list].key]: undefined });
  return list === 'tools' ? readTool(key, rest) : { key, rest: rest.toString() };
}

function readTool(key: string, written: RawObject): Tool {
  const given = (written.get('inputSchema') ?? {}) as Schema;
  // An input schema keeps its dialect unless that makes it invalid as 2020-12, which is how Claude reads it.
  const valid = schemaFault(given) ? checked('inputSchema', upgradeSchema(given)) : given;
  const input = 'type' in valid ? valid : { type: 'object', ...valid };
  if (input.type !== 'object') throw new Error('its inputSchema is not of type "object"');
  const givenOutput = written.get('outputSchema') as Schema | undefined;
  const stale = givenOutput && (declaresOldDialect(givenOutput) || schemaFault(givenOutput));
  const output = stale ? checked('outputSchema', upgradeSchema(givenOutput)) : givenOutput;

  const tool = written.with({ ...(input !== given && { inputSchema: input }), ...(stale && { outputSchema: output }) });
  const plainInput = withObjectProperties(input);
  const plainOutput = output?.type === 'object' && isCompilable(output) ? withObjectProperties(output) : undefined;
  const plain =
    plainInput === input && plainOutput === output
      ? undefined
      : tool.with({
          ...(plainInput !== input && { inputSchema: plainInput }),
          ...(plainOutput !== output && { outputSchema: plainOutput }),
        });
  const annotations = tool.object('annotations');
  const mirrored = mirroredArguments(input);
  const app = appUriOf(tool);
  return {
    key,
    rest: tool.toString(),
    ...(plain && { restWithObjectSchemas: plain.toString() }),
    ...((annotations?.raw('readOnlyHint') === 'true' || annotations?.raw('idempotentHint') === 'true') && {
      repeatable: true,
    }),
    ...(tool.object('execution')?.string('taskSupport') === 'required' && { needsTask: true }),
    ...(mirrored.length > 0 && { mirrored }),
    ...(app !== undefined && { app }),
  };
}

function checked(member: string, schema: Schema): Schema {
  const fault = schemaFault(schema);
  if (fault) throw new Error(`in its ${member}, ${fault}`);
  return schema;
}

/** Before 2026-07-28 a property's schema could not be `true` or `false`. */
function withObjectProperties(schema: Schema): Schema {
  const entries = isRecord(schema.properties) ? Object.entries(schema.properties) : [];
  if (entries.every(([, value]) => isRecord(value))) return schema;
  const properties = entries.map(
    ([name, value]) => [name, isRecord(value) ? value : value ? {} : { not: {} }] as const,
  );
  return { ...schema, properties: Object.fromEntries(properties) };
}
