import type { Command } from 'commander';
import { addersOf, collect, wholeNumber } from './command-parts.js';

/** Adds the commands that write our configuration and the hosts', and the one that checks them. */
export function addSetUpCommands(program: Command): void {
  const [, add] = addersOf(program);
  const addEdit: typeof add = (...details) =>
    add(...details).option('--dry-run', 'show the change, and do not make it');
  const link = (name: 'link' | 'unlink') => async () => ({ default: (await import('./commands/link.js'))[name] });
  const hosts = [
    '\nHosts: claude-desktop, claude-code, cursor, vscode, windsurf, zed, codex, gemini,',
    'opencode, cline, roo-code, goose, continue, kiro, lm-studio, copilot-cli.',
  ].join('\n');
  const ownNames = [
    '--own-names',
    "keep each server as an entry of its own in the host, so that no tool's name changes",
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
    'import [host-or-file...]',
    'Copy servers into the configuration from every host, or from the hosts and files that you name.',
    () => import('./commands/import.js'),
    'import',
    'import cursor .vscode/mcp.json',
  )
    .option('--keep-secrets', 'write secrets into the configuration as plain text, instead of the secret store')
    .addHelpText('after', hosts);
  addEdit(
    'link <host>',
    "Add Trunkline to a host's configuration, and take out the servers that Trunkline runs for it.",
    link('link'),
    'link claude-desktop',
  )
    .option('--keep', "leave the host's own servers in place, even those that Trunkline also runs")
    .option(...ownNames)
    .option('--group <name>', 'give the host only this group')
    .option('--file <path>', "the host's file, such as a project's (default: its user-wide one)")
    .addHelpText('after', hosts);
  addEdit('unlink <host>', 'Take Trunkline out of a host, and put its servers back.', link('unlink'), 'unlink cursor')
    .option('--file <path>', "the host's file, such as a project's (default: its user-wide one)")
    .addHelpText('after', hosts);
  add(
    'search [words...]',
    'Find servers in the bundled registry, your catalogs and the official registry.',
    () => import('./commands/search.js'),
    'search postgres',
    'search --offline',
  )
    .option('--offline', 'use only the bundled registry')
    .option('--refresh', 'fetch the sources again, instead of using the cached copies')
    .option('--limit <number>', 'how many results to show', wholeNumber(1_000_000, 1), 50);
  addEdit(
    'add <name> [url-or-command...]',
    'Add a server from the registry, or one of your own, and check that it starts.',
    () => import('./commands/add.js'),
    'add memory',
    'add filesystem --param folder=~/projects',
    'add docs https://docs.example.com/mcp',
    'add mine -- node ./server.js',
  )
    .option('--as <name>', "the server's name in the configuration")
    .option(
      '-p, --param <name=value>',
      'a parameter of the registry entry; write ${VAR} to keep a secret off the command line',
      collect,
    )
    .option('-e, --env <name=value>', 'an environment variable for the server', collect)
    .option('-H, --header <line>', "an HTTP header for the server, as 'Name: value'", collect)
    .option('--offline', 'use only the bundled registry')
    .option('--no-check', 'add the server without checking that it starts');
  addEdit(
    'remove <name>',
    'Remove a server from the configuration.',
    () => import('./commands/remove.js'),
    'remove memory',
  );
  addEdit(
    'undo',
    'Take back the latest change that Trunkline made to a file.',
    () => import('./commands/undo.js'),
    'undo',
    'undo --list',
  )
    .option('--list', 'show the changes that can be taken back')
    .option('--force', 'undo the change even if a file has changed since');
  add(
    'doctor',
    'Check the configuration, servers, backends, ports and hosts, and say how to fix what is wrong.',
    () => import('./commands/doctor.js'),
    'doctor',
  )
    .option('--port <number>', 'the port that `serve` is to use', wholeNumber(65_535), 8420)
    .option('--no-start', 'do not start servers; use their cached lists of tools');
}
