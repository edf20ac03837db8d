import type { Command } from 'commander';
import { addersOf, collect, wholeNumber } from './command-parts.js';

/** Adds the commands that write our configuration and the hosts', and the one that checks them. */
export function addSetUpCommands(program: Command): void {
  const [, add] = addersOf(program);
  const addEdit: typeof add = (...details) =>
    add(...details).option('--dry-run', 'show the change, and do not make it');
  const link = (name: 'link' | 'unlink') => async () => ({ default: (await import('./commands/link.js'))[name] });
  const clients = [
    '\nClients: claude-desktop, claude-code, cursor, vscode, windsurf, zed, codex, gemini,',
    'opencode, cline, roo-code, goose, continue, kiro, lm-studio, copilot-cli.',
  ].join('\n');
  const ownNames = [
    '--own-names',
    "keep each server under its own name in the host, so that no tool's name changes",
  ] as const;

  addEdit(
    'init',
    "Gather your hosts' servers into one configuration, and have the hosts use it.",
    () => import('./commands/init.js'),
    'init',
    'init --yes',
  )
    .option('--no-link', "leave the hosts' files as they are")
    .option(...ownNames)
    .option('--no-models', 'do not look for Ollama or provider keys');
  addEdit(
    'import [client-or-file...]',
    'Copy servers from every host, or from those named.',
    () => import('./commands/import.js'),
    'import',
    'import cursor .vscode/mcp.json',
  )
    .option('--keep-secrets', 'leave secrets in the file as plain text')
    .addHelpText('after', clients);
  addEdit('link <client>', 'Have a host use Trunkline.', link('link'), 'link claude-desktop')
    .option('--keep', 'leave in the host the servers that Trunkline runs too')
    .option(...ownNames)
    .option('--group <name>', 'give it this group alone')
    .option('--file <path>', "the host's file, such as a project's (default: its user-wide one)")
    .addHelpText('after', clients);
  addEdit('unlink <client>', 'Take Trunkline out of a host, and put its servers back.', link('unlink'), 'unlink cursor')
    .option('--file <path>', 'as for link')
    .addHelpText('after', clients);
  add(
    'search [words...]',
    'Find servers in the bundled registry, your catalogs and the official registry.',
    () => import('./commands/search.js'),
    'search postgres',
    'search --offline',
  )
    .option('--offline', 'use the bundled registry alone')
    .option('--refresh', 'do not use what was fetched earlier')
    .option('--limit <number>', 'how many to show', wholeNumber(1_000_000, 1), 50);
  addEdit(
    'add <name> [url-or-command...]',
    'Add a server from the registry, or one of your own, and check that it starts.',
    () => import('./commands/add.js'),
    'add memory',
    'add filesystem --param folder=~/projects',
    'add docs https://docs.example.com/mcp',
    'add mine -- node ./server.js',
  )
    .option('--as <name>', 'its name in the configuration')
    .option('-p, --param <name=value>', 'a parameter; ${VAR} keeps a secret off the command line', collect)
    .option('-e, --env <name=value>', 'an environment variable', collect)
    .option('-H, --header <line>', 'a header', collect)
    .option('--offline', 'use the bundled registry alone')
    .option('--no-check', 'do not start it');
  addEdit('remove <name>', 'Remove a server.', () => import('./commands/remove.js'), 'remove memory');
  addEdit(
    'undo',
    'Take back the latest change that Trunkline made to a file.',
    () => import('./commands/undo.js'),
    'undo',
    'undo --list',
  )
    .option('--list', 'show the changes that can be taken back')
    .option('--force', 'even if a file has changed since');
  add(
    'doctor',
    'Check the configuration, servers, backends, ports and hosts, and say how to fix what is wrong.',
    () => import('./commands/doctor.js'),
    'doctor',
  )
    .option('--port <number>', 'the port that `serve` is to use', wholeNumber(65_535), 8420)
    .option('--no-start', 'start no server, and go by cached catalogs');
}
