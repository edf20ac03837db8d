import type { ConfigDraft } from '../config/edit/config-draft.js';
import { translateEntry } from '../config/host-files.js';
import { canonicalJson } from '../protocol/canonical-json.js';
import { isRecord } from '../protocol/raw-object.js';
import type { Entry } from './host.js';
import { HOST_FOLDER, mapStrings } from './read-host.js';

/** The name under which our configuration has this server, however each host spelled it and wherever its secrets are kept. */
export function ourNameFor(entry: Entry, draft: ConfigDraft): string | undefined {
  const wanted = identityOf(entry, draft);
  const host = { bareVariables: false, hasOwnSettings: false };
  return draft.servers.find(
    (ours) => isRecord(ours.entry) && identityOf(translateEntry(ours.entry, host), draft) === wanted,
  )?.name;
}

function identityOf(entry: Entry, draft: ConfigDraft): string {
  const plain = mapStrings(entry, (text) =>
    text
      .replace(/\$\{secret:([^{}]+)\}/g, (whole, name: string) => draft.secret(name) ?? whole)
      .replaceAll('${env:', '${')
      .replaceAll('$${', '${'),
  ) as Entry;
  const { command, args, url, env = {}, headers = {}, cwd, envFile, image, ssh, from, params } = plain;
  const { openapi, container, oauth } = plain;
  const words = [command, args]
    .flat()
    .filter((each) => each !== undefined)
    .map(String);
  const line = /^cmd(?:\.exe)?,\/c,/i.test(words.join()) ? words.slice(2) : words;
  // Without -y, npx asks first only on a terminal.
  if (/^npx(?:\.cmd)?$/.test(line[0] ?? '')) line.splice(0, /^(?:-y|--yes)$/.test(line[1] ?? '') ? 2 : 1, 'npx');
  const named = Object.entries(isRecord(headers) ? headers : {}).map(([name, value]) => [name.toLowerCase(), value]);
  const address = typeof url === 'string' ? url.replace(/\/$/, '') : undefined;
  return canonicalJson(
    JSON.stringify({
      line,
      address,
      env,
      headers: Object.fromEntries(named) as object,
      // One host starts it in a project, and another wherever it happens to be.
      cwd: cwd === HOST_FOLDER ? undefined : cwd,
      envFile,
      image,
      ssh,
      from,
      params,
      openapi: typeof openapi === 'string' ? { document: openapi } : openapi,
      container: container ?? {},
      oauth: oauth ?? {},
    }),
  );
}
