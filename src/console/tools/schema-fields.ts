export interface Field {
  name: string;
  /** What no simpler control can hold is `json`. */
  kind: 'text' | 'number' | 'choice' | 'json';
  description: string | undefined;
  isRequired: boolean;
  choices: unknown[];
  fallback: unknown;
}

/** What was typed in each field. A choice is kept as its JSON. */
export type Entries = ReadonlyMap<string, string>;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Nothing for a schema that a form cannot stand for. A server wrote it, so no part is taken to be well formed. */
export function fieldsOf(schema: unknown): Field[] | undefined {
  if (!isObject(schema) || !isObject(schema.properties)) return undefined;
  if (['oneOf', 'anyOf', 'allOf', '$ref'].some((keyword) => keyword in schema)) return undefined;
  return Object.entries(schema.properties).map(([name, given]) => {
    const property = isObject(given) ? given : {};
    const type = typeOf(property);
    const choices: unknown[] = Array.isArray(property.enum) ? property.enum : type === 'boolean' ? [true, false] : [];
    return {
      name,
      kind:
        choices.length > 0
          ? 'choice'
          : type === 'string'
            ? 'text'
            : type === 'number' || type === 'integer'
              ? 'number'
              : 'json',
      description: typeof property.description === 'string' ? property.description : undefined,
      isRequired: Array.isArray(schema.required) && schema.required.includes(name),
      choices,
      fallback: property.default,
    };
  });
}

/** An empty field is left out, so that the server's own default holds. */
export function argumentsOf(fields: readonly Field[], entries: Entries): Record<string, unknown> {
  return Object.fromEntries(
    fields.flatMap(({ name, kind }) => {
      const text = entries.get(name);
      if (!text) return [];
      return [[name, kind === 'text' ? text : kind === 'number' ? Number(text) : parse(text, `"${name}"`)]];
    }),
  );
}

export function parseArguments(text: string): Record<string, unknown> {
  const value = parse(text.trim() || '{}', 'What you wrote');
  if (!isObject(value)) throw new Error('The arguments must be a JSON object, such as {"name": "value"}.');
  return value;
}

function parse(text: string, subject: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${subject} is not valid JSON. ${(error as Error).message}`, { cause: error });
  }
}

/** Generators write an optional value as its type or null. */
function typeOf({ type, anyOf }: Record<string, unknown>): unknown {
  const types: unknown[] = Array.isArray(anyOf) ? anyOf.map((each) => isObject(each) && each.type) : [type].flat();
  const real = types.filter((each) => each !== 'null');
  return real.length === 1 ? real[0] : undefined;
}
