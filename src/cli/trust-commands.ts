import type { Command } from 'commander';
import { addersOf, collect, wholeNumber } from './command-parts.js';

/** Adds the commands for keys, secrets, pins, backups, the console and the audit log. */
export function addTrustCommands(program: Command): void {
  const scoped = (command: Command) =>
    command
      .option('--group <name>', 'allow this group; may be repeated', collect)
      .option('--tool <glob>', 'allow the tools that match this glob; may be repeated', collect)
      .option('--models', 'allow the model routes and tools')
      .addHelpText('after', '\nWithout --group, --tool or --models, the key can use every tool and every model.');

  const [, addKey] = addersOf(program.command('key').description('Create, list and revoke the keys that callers use.'));
  const key = (name: 'create' | 'invite' | 'approve' | 'list' | 'revoke' | 'code') => async () => ({
    default: (await import('./commands/key.js'))[name],
  });
  scoped(
    addKey(
      'create <name>',
      'Make a key, and show it once.',
      key('create'),
      'key create laptop',
      'key create ci --group review --expires 30d',
    ),
  )
    .option(
      '--admin',
      'make an admin key, which can also see logs and all usage, and change the configuration to run any command as you',
    )
    .option('--expires <duration>', 'how long the key lasts, such as 30d (default: for ever)');
  addKey('list', 'List keys, OAuth sign-ins and enrolled SSH keys.', key('list'), 'key list');
  addKey(
    'revoke <name>',
    'Revoke a key, an OAuth sign-in or an enrolled SSH key. Running gateways refuse it at once.',
    key('revoke'),
    'key revoke laptop',
  );
  addKey('code', 'Make a one-time code for the OAuth consent page.', key('code'), 'key code');
  scoped(
    addKey('invite <name>', 'Make an invitation with which one SSH key can enrol.', key('invite'), 'key invite lab'),
  ).option('--expires <duration>', 'how long the invitation can be used (default: 24h)');
  scoped(
    addKey(
      'approve <fingerprint>',
      'Approve an SSH key that has asked to enrol.',
      key('approve'),
      'key approve SHA256:...',
    ),
  );

  const [, addSecret] = addersOf(
    program
      .command('secret')
      .description('Store encrypted secrets, which the configuration refers to as ${secret:NAME}.'),
  );
  const secret = (name: 'set' | 'list' | 'remove') => async () => ({
    default: (await import('./commands/secret.js'))[name],
  });
  addSecret(
    'set <name>',
    'Store a secret. Its value is read from stdin.',
    secret('set'),
    'secret set github < token.txt',
  );
  addSecret('list', 'List the names of the stored secrets.', secret('list'), 'secret list');
  addSecret('remove <name>', 'Remove a stored secret.', secret('remove'), 'secret remove github');

  const [, addPins] = addersOf(program.command('pins').description("Review changes to tools' definitions."));
  const pins = (name: 'diff' | 'approve') => async () => ({ default: (await import('./commands/pins.js'))[name] });
  addPins(
    'diff [name]',
    "Show how tools' definitions differ from the pinned ones, for all tools or for one tool or server.",
    pins('diff'),
    'pins diff',
  );
  addPins(
    'approve [name]',
    'Pin the changed definitions that Trunkline last saw, for all tools or for one tool or server.',
    pins('approve'),
    'pins approve github',
  );

  const [, addState] = addersOf(
    program
      .command('state')
      .description('Back up the stored state, move it to PostgreSQL, or discard what cannot be decrypted.'),
  );
  const state = (name: 'copy' | 'backup' | 'discard') => async () => ({
    default: (await import('./commands/state.js'))[name],
  });
  addState(
    'backup <folder>',
    'Back up the state to a new folder. Gateways can keep running.',
    state('backup'),
    'state backup ./backup',
  );
  addState(
    'copy',
    'Copy a SQLite state into the PostgreSQL database that `store` names.',
    state('copy'),
    'state copy',
    'state copy --from ./backup',
  ).option('--from <folder>', 'the folder to copy from, such as a backup (default: the state folder)');
  addState(
    'discard',
    'List what was encrypted under a lost master key. With --yes, delete it.',
    state('discard'),
    'state discard',
    'state discard --yes',
  ).option('--yes', 'delete it permanently');

  const [, addWithJson] = addersOf(program);
  addWithJson(
    'console [url]',
    'Print a link that signs you in to the console once. A gateway must be running.',
    () => import('./commands/console.js'),
    'console',
    'console https://mcp.example.com',
  );
  addWithJson(
    'audit',
    'Show sign-ins, refusals and administrative changes.',
    () => import('./commands/audit.js'),
    'audit -n 20',
  ).option('-n, --lines <number>', 'how many lines to show', wholeNumber(1_000_000), 100);
}
