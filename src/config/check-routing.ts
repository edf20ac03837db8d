import { schemaChecker } from '../protocol/schema/schema-checker.js';
import { messageOf } from '../text/message-of.js';
import { cleanToolName, mayOwn } from '../text/tool-names.js';
import { itemFaults, referenceFault } from './check-items.js';
import { didYouMean } from './nearest.js';
import type { KeyPath, Problems } from './problems.js';
import { chainsOf } from './routing-schema.js';
import type { Settings } from './settings-schema.js';

/** Checks what wrappers and checklists say of each other and of the servers. A slip here would leave a gate open. */
export function checkRouting(
  { wrappers, checklists = {}, maxNameLength }: Settings,
  prefixes: string[],
  problems: Problems,
): void {
  const report = (path: KeyPath, fault: string | undefined | false) => fault && problems.error(path, fault);
  const targetFault = (target: string) => {
    const clean = cleanToolName(target);
    const [head = '', tail] = clean.split('__');
    if (prefixes.some((prefix) => mayOwn(prefix, clean))) return undefined;
    if (Object.hasOwn(wrappers, target)) return `"${target}" is a wrapper. Name the tool itself.`;
    return tail !== undefined && `No server has the prefix "${head}".${didYouMean(head, prefixes)}`;
  };

  for (const [name, { items }] of Object.entries(checklists)) {
    const path = ['checklists', name];
    for (const fault of itemFaults(items)) report(path, fault);
    for (const { verify } of items)
      report(path, verify && (targetFault(verify.tool) || schemaFaultOf(verify.expect.schema)));
  }

  for (const [name, wrapper] of Object.entries(wrappers)) {
    const path = ['wrappers', name];
    const { requires, route, fixed, defaults, schema } = wrapper;
    const targets = chainsOf(wrapper).flat();
    report(
      path,
      (cleanToolName(name) !== name || name === '' || name.length > maxNameLength) &&
        `A wrapper's name has up to ${maxNameLength} letters, digits, "_" and "-".`,
    );
    report(path, targets.length === 0 && 'Give the "tool" that it wraps, or a "route".');
    for (const target of targets) report(path, targetFault(target));
    report([...path, 'schema'], schemaFaultOf(schema));
    for (const key of Object.keys(fixed))
      report(
        [...path, 'fixed', key],
        (Object.hasOwn(defaults, key) || route?.by === key) &&
          'A fixed argument can have no default, and cannot choose the route.',
      );
    const isClosed = schema?.additionalProperties === false && !schema.patternProperties;
    for (const key of isClosed ? Object.keys(defaults) : [])
      report(
        [...path, 'defaults', key],
        key !== route?.by &&
          !Object.hasOwn(schema?.properties ?? {}, key) &&
          'The schema does not allow this argument. Add it to its "properties", or make it fixed.',
      );
    if (!requires) continue;
    const template = Object.hasOwn(checklists, requires.checklist) ? checklists[requires.checklist] : undefined;
    report(
      [...path, 'requires', 'checklist'],
      !template &&
        `There is no such template under "checklists".${didYouMean(requires.checklist, Object.keys(checklists))}`,
    );
    for (const item of requires.items ?? [])
      report([...path, 'requires', 'items'], template && referenceFault(template.items, item));
  }
}

function schemaFaultOf(schema: Record<string, unknown> | undefined): string | undefined {
  try {
    return void (schema && schemaChecker(schema));
  } catch (error) {
    return messageOf(error);
  }
}
