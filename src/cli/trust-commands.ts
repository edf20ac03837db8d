import type { Command } from 'commander';
import { addersOf, collect, wholeNumber } from './command-parts.js';

/** Adds the commands for keys, secrets, pins, backups, the console and the audit log. */
export function addTrustCommands(program: Command): void {
  const scoped = (command: Command) =>
    command
      .option('--group <name>', 'it may use this group; repeat for more', collect)
      .option('--tool <glob>', 'it may use these tools; repeat for more', collect)
      .option('--models', 'it may use the model routes and tools')
      .addHelpText('after', '\nWith none of --group, --tool and --models, it may use every tool and model.');

  const [, addKey] = addersOf(program.command('key').description('Let callers in, and put them out.'));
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
    .option('--admin', "it may also change the configuration, and see logs and everyone's usage")
    .option('--expires <duration>', 'how long it lasts (default: for ever)');
  addKey('list', 'List keys, OAuth sign-ins and enrolled SSH keys.', key('list'), 'key list');
  addKey('revoke <name>', 'End one, in running gateways too.', key('revoke'), 'key revoke laptop');
  addKey('code', 'Make a one-time code for the OAuth consent page.', key('code'), 'key code');
  scoped(
    addKey('invite <name>', 'Make an invitation with which one SSH key can enrol.', key('invite'), 'key invite lab'),
  ).option('--expires <duration>', 'how long it can be used (default: 24h)');
  scoped(
    addKey(
      'approve <fingerprint>',
      'Let in an SSH key that has asked to enrol.',
      key('approve'),
      'key approve SHA256:...',
    ),
  );

  const [, addSecret] = addersOf(program.command('secret').description('Keep secrets encrypted, for ${secret:NAME}.'));
  const secret = (name: 'set' | 'list' | 'remove') => async () => ({
    default: (await import('./commands/secret.js'))[name],
  });
  addSecret('set <name>', 'Store the value that is on stdin.', secret('set'), 'secret set github < token.txt');
  addSecret('list', 'List their names.', secret('list'), 'secret list');
  addSecret('remove <name>', 'Remove one.', secret('remove'), 'secret remove github');

  const [, addPins] = addersOf(program.command('pins').description("Review changes to tools' definitions."));
  const pins = (name: 'diff' | 'approve') => async () => ({ default: (await import('./commands/pins.js'))[name] });
  addPins(
    'diff [name]',
    'Ask the servers, and show what has changed in all tools, or in one tool or server.',
    pins('diff'),
    'pins diff',
  );
  addPins('approve [name]', 'Accept the changes that were last seen.', pins('approve'), 'pins approve github');

  const [, addState] = addersOf(
    program.command('state').description('Back up all that is stored, or move it to PostgreSQL.'),
  );
  const state = (name: 'copy' | 'backup' | 'discard') => async () => ({
    default: (await import('./commands/state.js'))[name],
  });
  addState(
    'backup <folder>',
    'Write the state to a new folder, while gateways go on.',
    state('backup'),
    'state backup ./backup',
  );
  addState(
    'copy',
    "Copy a SQLite state into the configuration's `store`.",
    state('copy'),
    'state copy',
    'state copy --from ./backup',
  ).option('--from <folder>', 'a backup (default: the state folder)');
  addState(
    'discard',
    'List what was encrypted under a master key that is lost, and delete it.',
    state('discard'),
    'state discard',
    'state discard --yes',
  ).option('--yes', 'delete it for good');

  const [, addWithJson] = addersOf(program);
  addWithJson(
    'console [url]',
    'Print a link that signs you in to the console, once.',
    () => import('./commands/console.js'),
    'console',
    'console https://mcp.example.com',
  );
  addWithJson(
    'audit',
    'Show sign-ins, refusals and administrative changes.',
    () => import('./commands/audit.js'),
    'audit -n 20',
  ).option('-n, --lines <number>', 'how many to show', wholeNumber(1_000_000), 100);
}
