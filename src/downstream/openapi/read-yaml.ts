import { parseDocument } from 'yaml';
import { fileError, positionAt } from '../../config/problems.js';
import { requireRoomForYaml } from '../../config/yaml-size.js';

/** The configuration's YAML parser would not do: it turns every number under a key such as `args` into text. */
export function readYaml(name: string, text: string): unknown {
  requireRoomForYaml(name, text);
  const yaml = parseDocument(text, { merge: true, prettyErrors: false, stringKeys: true, schema: 'core' });
  const fault = yaml.errors[0] ?? yaml.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (fault)
    throw fileError(
      name,
      `Not valid YAML: ${fault.message.replace(/(?<=\S): .*/s, '')}`,
      positionAt(text, fault.pos[0]),
    );
  return yaml.toJS({ maxAliasCount: 100_000 });
}
