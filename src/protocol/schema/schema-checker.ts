import { Validator } from '@cfworker/json-schema';
import { schemaFault } from './schema-fault.js';
import { upgradeSchema } from './upgrade-schema.js';

/** Gives what is wrong with a value, or nothing. Throws if the schema itself is invalid. No `$ref` is ever fetched. */
export function schemaChecker(schema: Record<string, unknown>): (value: unknown) => string | undefined {
  const upgraded = upgradeSchema(schema);
  const fault = schemaFault(upgraded);
  if (fault) throw new Error(`The schema is not valid: ${fault}.`);
  const validator = new Validator(upgraded, '2020-12');
  return (value) => {
    const { errors } = validator.validate(value);
    // The list runs from the outermost schema inwards, and `false` says less than the keyword above it.
    const error = errors.findLast(({ keyword }) => keyword !== 'false');
    return errors.length === 0
      ? undefined
      : `at ${decodeURI(error?.instanceLocation ?? '#')}: ${error?.error ?? 'No value is allowed.'}`;
  };
}
