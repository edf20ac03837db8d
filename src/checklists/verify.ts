import { isDeepStrictEqual } from 'node:util';
import { labelOf, type Verify } from '../config/checklist-schema.js';
import type { CallContext } from '../gateway/call.js';
import type { InnerCalls } from '../gateway/inner-calls.js';
import { isError, jsonOf, textOf } from '../gateway/tool-facts.js';
import { Redactor } from '../log/redactor.js';
import { parseWithinLimit } from '../protocol/parsed-size.js';
import { isRecord, RawObject } from '../protocol/raw-object.js';
import { RpcError } from '../protocol/rpc-error.js';
import { schemaChecker } from '../protocol/schema/schema-checker.js';
import { unlessSlow } from '../text/unless-slow.js';
import { itemNames } from './changes.js';
import type { Checklists, RunAccess } from './checklists.js';
import { theOne } from './match.js';
import { requireEarlier, type Item, type Run } from './run.js';

const EXCERPT = 500;

/** Calls an item's tool and tests the result. A pass checks the item, and a failure unchecks it. */
export async function verifyItem(
  checklists: Checklists,
  inner: InnerCalls,
  access: RunAccess,
  said: string,
  context: CallContext,
): Promise<{ item: string; passed: boolean; reason?: string | undefined }> {
  const before = await checklists.read(access.id);
  const item = theOne('item', said, before.items, itemNames);
  const label = labelOf(item);
  const verify = checklists.templateOf(before)?.items.find((each) => labelOf(each) === label)?.verify;
  if (!verify)
    throw new Error(
      `"${label}" has no verify in the configuration.${item.needsProof ? ' Start a new run.' : ' Check it with checklist_update.'}`,
    );
  requireEarlier(before, item);

  const input = RawObject.from(fill(verify.arguments, before) as object);
  const expect = { ...verify.expect, contains: fill(verify.expect.contains, before) as string | undefined };
  const reason = await inner
    .configured(verify.tool, context)
    .then((target) => inner.call(target, input, context))
    .then(
      (result) => unlessSlow(() => failureOf(result, expect), 'The result took too long to test.'),
      (error: unknown) => {
        if (error instanceof RpcError) return `The tool failed. It said: ${Redactor.excerpt(error.message, EXCERPT)}`;
        throw error;
      },
    );

  await checklists.change(access, (run, actor) => {
    if (!isDeepStrictEqual(run.details, before.details))
      throw new Error("The run's details changed meanwhile. Verify again.");
    const own = run.items[before.items.indexOf(item)] as Item;
    if (!reason) requireEarlier(run, own);
    // A slow pass must not overrule a failure that came in while it was on its way.
    if (!reason && own.failures !== item.failures)
      throw new Error('Another test of it failed meanwhile. Verify again.');
    if (reason) own.failures = (own.failures ?? 0) + 1;
    own.checked = reason ? undefined : { by: actor.name, at: new Date().toISOString(), verified: true };
    return [`${reason ? 'failed to verify' : 'verified'} ${JSON.stringify(label)}`];
  });
  return { item: item.name, passed: !reason, reason };
}

/** A detail goes into a string as text, and cannot add or replace an argument. */
function fill(value: unknown, run: Run): unknown {
  if (Array.isArray(value)) return value.map((each) => fill(each, run));
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, fill(each, run)]));
  if (typeof value !== 'string') return value;
  return value.replace(/\{\{\s*([^{}]+?)\s*\}\}/g, (_, name: string) => {
    const detail = run.details[name];
    // Every text contains an empty one.
    if (typeof detail === 'string' && detail.trim() !== '') return detail;
    throw new Error(`The run needs the detail "${name}" first. Give it in the "details" of checklist_update.`);
  });
}

function failureOf(result: RawObject, { contains, matches, schema }: Verify['expect']): string | undefined {
  const json = jsonOf(result);
  const text = textOf(result) || (json ?? '');
  const said = `It said: ${Redactor.excerpt(text, EXCERPT)}`;
  if (isError(result)) return `The tool failed. ${said}`;
  if (contains !== undefined && !text.includes(contains))
    return `The result does not hold ${JSON.stringify(contains)}. ${said}`;
  if (matches !== undefined && !new RegExp(matches, 'iu').test(text))
    return `The result does not match /${matches}/. ${said}`;
  const fault = schema && (json === undefined ? 'it is not JSON.' : schemaChecker(schema)(parseWithinLimit(json)));
  return fault && `The result is not as expected: ${fault} ${said}`;
}
