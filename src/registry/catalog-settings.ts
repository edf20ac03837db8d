import type { Parameter } from '../config/entries/entry-schema.js';
import { filledTextOf, listOf, recordOf } from '../protocol/loose-values.js';
import { parameterName, type Fields } from './registry-entry.js';

/** Docker's way to write the home folder in a default. */
const HOME = /^(?:\$HOME|\$\{HOME\}|~)(?=\/|$)/;

/** Declares the secrets and parameters. `template` puts a string of the entry into our placeholders. */
export function readSettings(entry: Fields, server: string, parameters: Record<string, Parameter>) {
  const config = { ...entry, ...recordOf(entry.config) };
  // In Docker's format a secret is optional unless it is marked. SUSE's has no such mark.
  const isSuse = recordOf(entry.meta).sidecarConfig !== undefined;
  const short = (name: string) => parameterName(name.startsWith(`${server}.`) ? name.slice(server.length + 1) : name);
  for (const [name, parameter] of readProperties(recordOf(config.parameters), true))
    parameters[short(name)] = parameter;

  const env: Record<string, string> = {};
  const secrets = listOf(config.secrets)
    .map(recordOf)
    .map((secret): Fields & { key: string } => ({
      ...secret,
      key: short(filledTextOf(secret.name) ?? filledTextOf(secret.env) ?? ''),
    }));
  for (const { key, env: variable, example, description, required } of secrets) {
    parameters[key] = {
      description: filledTextOf(description) ?? filledTextOf(variable) ?? key,
      example: filledTextOf(example),
      required: isSuse ? required !== false : required === true,
      secret: true,
    };
    if (typeof variable === 'string') env[variable] = `{{${key}}}`;
  }
  const template = (text: string) =>
    text
      .replace(/\{\{\s*([\w.-]+)[^{}]*\}\}/g, (_, name: string) => {
        if (secrets.some(({ key, templated }) => key === short(name) && templated !== true))
          throw new Error(`It puts the secret "${name}" into a command, and does not mark it "templated".`);
        return `{{${short(name)}}}`;
      })
      .replace(/\$\{(\w+)\}|\$(\w+)/g, (whole, braced?: string, bare?: string) => {
        const secret = secrets.find((each) => each.env === (braced ?? bare));
        return secret ? `{{${secret.key}}}` : whole;
      });
  for (const { name, value } of listOf(config.env).map(recordOf))
    if (typeof name === 'string' && filledTextOf(value)) env[name] = template(String(value));
  return { env, template, secretOf: (word: string) => secrets.find(({ key }) => word === `{{${key}}}`) };
}

/** An object's properties are named `object.property`, and are required only if the object is. */
function readProperties(schema: Fields, isRequired: boolean): [string, Parameter][] {
  return Object.entries(recordOf(schema.properties)).flatMap(([name, value]): [string, Parameter][] => {
    const property = recordOf(value);
    const required = isRequired && listOf(schema.required).includes(name);
    if (property.properties)
      return readProperties(property, required).map(([inner, each]) => [`${name}.${inner}`, each]);

    const description = filledTextOf(property.description) ?? name;
    const fallback = filledTextOf(property.default);
    // A catalog's text is never expanded, so only the user can choose a folder in their home.
    if (fallback !== undefined && HOME.test(fallback))
      return [[name, { description, example: fallback.replace(HOME, '~'), required }]];
    return [[name, { description, default: fallback, example: filledTextOf(property.example), required }]];
  });
}
