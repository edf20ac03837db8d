import ssh2, { type AnyAuthMethod, type BaseAgent, type ParsedKey } from 'ssh2';
import { readIfThere } from './openssh-config.js';
import type { SshTarget } from './ssh-target.js';

export interface Credentials {
  /** Gives the next one to try, or nothing when all have been tried. */
  next: () => Promise<AnyAuthMethod | undefined>;
  /** Why a key could not be used, for when the host takes none. */
  remarks: string[];
}

export const NO_AGENT =
  'SSH_AUTH_SOCK is not set and no SSH agent with a key was found; if your key is in one, pass that variable to Trunkline, or set IdentityAgent in ~/.ssh/config';

export function credentialsFor(target: SshTarget): Credentials {
  const { user: username, password } = target;
  const remarks: string[] = [];
  const keys = target.identityFiles.flatMap((file): AnyAuthMethod[] => {
    const text = readIfThere(file);
    const key = ssh2.utils.parseKey(text, target.passphrase);
    if (!(key instanceof Error)) return key.isPrivateKey() ? [{ type: 'publickey', username, key }] : [];
    if (text === '') remarks.push(`${file} does not exist`);
    else if (/passphrase/i.test(key.message))
      remarks.push(`${file} is encrypted; add it to your agent, or give its right "passphrase"`);
    else remarks.push(`${file} cannot be read (${key.message}); "ssh.client: system" may read it`);
    return [];
  });
  const agent: AnyAuthMethod[] = target.agent
    ? [{ type: 'agent', username, agent: agentFor(target, target.agent) }]
    : [];
  const passwords: AnyAuthMethod[] =
    password === undefined
      ? []
      : [
          { type: 'password', username, password },
          {
            type: 'keyboard-interactive',
            username,
            prompt: (_name, _text, _language, prompts, finish) => finish(prompts.map(() => password)),
          },
        ];
  const methods: AnyAuthMethod[] = [
    { type: 'none', username },
    ...(target.namedIdentities ? [...keys, ...agent] : [...agent, ...keys]),
    ...passwords,
  ];

  // The search starts a login shell, so it comes last.
  let { findAgent } = target;
  const next = async (): Promise<AnyAuthMethod | undefined> => {
    if (methods.length > 0 || !findAgent) return methods.shift();
    const found = await findAgent();
    findAgent = undefined;
    remarks.push(found ? `SSH_AUTH_SOCK is not set, so the agent at ${found} was tried` : NO_AGENT);
    return found ? { type: 'agent', username, agent: agentFor(target, found) } : undefined;
  };
  return { next, remarks };
}

/** Under `IdentitiesOnly` the agent offers the named keys alone. A host hangs up after a few wrong ones. */
function agentFor({ identitiesOnly, identityFiles }: SshTarget, path: string): BaseAgent {
  const agent = ssh2.createAgent(path) as BaseAgent<ParsedKey>;
  if (!identitiesOnly) return agent;
  const wanted = identityFiles.map((file) => readIfThere(file.endsWith('.pub') ? file : `${file}.pub`).split(/\s+/)[1]);
  const listAll = agent.getIdentities.bind(agent);
  agent.getIdentities = (done) =>
    listAll((error, keys) =>
      done(
        error,
        (keys as ParsedKey[] | undefined)?.filter((key) => wanted.includes(key.getPublicSSH().toString('base64'))),
      ),
    );
  return agent;
}
