import * as z from 'zod/mini';
import { isRecord } from '../protocol/raw-object.js';
import { didYouMean, nearest } from './nearest.js';
import { noBreakSpaceHint, type KeyPath, type Problems } from './problems.js';
import type { References } from './references.js';

export interface Section {
  value: unknown;
  path: KeyPath;
  problems: Problems;
  references: References;
  /** Keys at the section's top that belong to another host. */
  isForeign?: (key: string) => boolean;
  /** Keys at the section's top whose paths are on another host, where `~` is another folder. */
  remoteKeys?: string[] | undefined;
}

export interface Checked<T> {
  /** Absent if the section has errors, or references whose values decide whether it has. */
  value: T | undefined;
  /** Each reference that has no value, with where it stands. */
  unresolved: { path: KeyPath; message: string; name?: string }[];
}

const EXPECTED: Record<string, string> = {
  string: 'text',
  array: 'a list',
  object: 'keys with values',
  record: 'keys with values',
  boolean: 'true or false',
  number: 'a number',
};

/** A slip for one of these is only a warning, because files in use may hold a key that is as near by chance. */
const LENIENT_KEYS = ['from', 'params', 'oauth', 'openapi', 'registry', 'alerts', 'tls', 'protocol'];

/** Expands one part of the file, checks it against its schema and reports all that is wrong. */
export function checkSection<T extends z.ZodMiniType>(schema: T, section: Section): Checked<z.output<T>> {
  const unresolved: Checked<unknown>['unresolved'] = [];

  const prepare = (value: unknown, field: z.core.$ZodType | undefined, path: KeyPath): unknown => {
    const def = field && definitionFor(field, value);
    if (typeof value === 'string') {
      return section.references.expand(
        value,
        path,
        (message, name) => unresolved.push({ path, message, name }),
        section.remoteKeys?.includes(String(path[section.path.length])),
      );
    }
    if (Array.isArray(value)) {
      return value.map((item, index) =>
        prepare(item, def?.type === 'array' ? def.element : undefined, [...path, index]),
      );
    }
    if (!isRecord(value)) return value;
    const shape = def?.type === 'object' ? def.shape : undefined;
    const entries = Object.entries(value).filter(([key, item]) => {
      if (shape && !Object.hasOwn(shape, key)) reportUnknown(section, [...path, key], Object.keys(shape));
      // A key with nothing after it is as good as absent.
      return !shape || (Object.hasOwn(shape, key) && item !== null);
    });
    const inner = def?.type === 'record' ? def.valueType : undefined;
    return Object.fromEntries(
      entries.map(([key, item]) => [key, prepare(item, shape?.[key] ?? inner, [...path, key])]),
    );
  };

  const outcome = z.safeParse(schema, prepare(section.value, schema, section.path), { error: describeIssue });
  for (const issue of outcome.error?.issues.flatMap(narrow) ?? []) {
    const path = [...section.path, ...(issue.path as KeyPath)];
    if (!unresolved.some((other) => other.path.join() === path.join())) section.problems.error(path, issue.message);
  }
  return { value: outcome.data, unresolved };
}

function reportUnknown({ path: top, problems, isForeign }: Section, path: KeyPath, known: string[]): void {
  const key = String(path.at(-1));
  const atTop = path.length === top.length + 1;
  if (atTop && isForeign?.(key)) return;
  const [meant] = nearest(key, known);
  const hint = noBreakSpaceHint(key) || didYouMean(key, known);
  // Hosts add keys all the time, so where they write theirs only a likely slip is an error.
  if (atTop && isForeign && (meant === undefined || LENIENT_KEYS.includes(meant)))
    problems.warn(path, `Unknown key, ignored.${hint}`);
  else problems.error(path, `Unknown key.${hint || ` Expected one of: ${known.join(', ')}.`}`);
}

/** Looks through defaults, transforms and unions for the schema that describes this value's keys. */
function definitionFor(field: z.core.$ZodType, value: unknown): z.core.$ZodTypes['_zod']['def'] | undefined {
  const { def } = (field as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return definitionFor(def.innerType, value);
  if (def.type === 'pipe') return definitionFor(def.in, value);
  if (def.type !== 'union') return def;
  const wanted = Array.isArray(value) ? ['array'] : ['object', 'record'];
  return def.options
    .map((option) => definitionFor(option, value))
    .find((option) => option && wanted.includes(option.type));
}

/** For a failed union, the complaints of the one choice that had the right type, if there is one. */
function narrow(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const inner = issue.errors.find((issues) => issues.every(({ path }) => path.length > 0));
  return inner?.flatMap((each) => narrow({ ...each, path: [...issue.path, ...each.path] })) ?? [issue];
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'This key is required.';
  if (issue.code === 'invalid_type')
    return `Expected ${EXPECTED[issue.expected] ?? issue.expected}.${noBreakSpaceHint(issue.input)}`;
  if (issue.code !== 'invalid_value') return undefined;
  const choices = issue.values.map(String);
  return `Expected one of: ${choices.join(', ')}.${typeof issue.input === 'string' ? didYouMean(issue.input, choices) : ''}`;
}
