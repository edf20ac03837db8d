import { Command, InvalidArgumentError } from 'commander';
import { IDENTITY } from '../protocol/identity.js';

/** The options that every command takes, and `--json` where it prints data. */
export interface CommonOptions {
  config?: string;
  json?: boolean;
}

/** A command's file is loaded only when it is run. */
type Loader = () => Promise<{ default: (options: never, ...operands: never[]) => Promise<void> }>;

export function createProgram(): Command {
  const program = new Command(IDENTITY.name)
    .description('One MCP endpoint in front of all your MCP servers. With no command, it serves on stdio.')
    .version(IDENTITY.version)
    .option(
      '-c, --config <file>',
      "the configuration (default: $TRUNKLINE_CONFIG, else your user folder's trunkline.yaml)",
    )
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExit codes: 0 done, 1 the work failed, 2 wrong usage or configuration.')
    .exitOverride();

  const add = (usage: string, description: string, load: Loader, ...examples: string[]) =>
    program
      .command(usage, { isDefault: usage === 'stdio' })
      .description(description)
      .addHelpText('after', `\nExamples:\n${examples.map((example) => `  trunkline ${example}`).join('\n')}`)
      .action(async function (this: Command) {
        await (await load()).default(this.optsWithGlobals<never>(), ...(this.processedArgs as never[]));
      });
  const addWithJson: typeof add = (...details) => add(...details).option('--json', 'print JSON');

  add(
    'stdio',
    'Serve MCP on stdin and stdout, for a host that starts Trunkline.',
    () => import('./commands/stdio.js'),
    'stdio --config ~/.cursor/mcp.json',
  )
    .option('--no-attach', 'run every server here, even if a `trunkline serve` has it running')
    // A word that is no command lands here, and gets a better answer than "too many arguments".
    .allowExcessArguments()
    .hook('preAction', async ({ args: [word] }) => {
      if (word === undefined) return;
      const { didYouMean } = await import('../config/nearest.js');
      program.error(
        `error: unknown command '${word}'.${didYouMean(
          word,
          program.commands.map((command) => command.name()),
        )}`,
      );
    });

  add(
    'serve',
    'Serve MCP over HTTP.',
    () => import('./commands/serve.js'),
    'serve',
    'serve --port 9000 --config servers.yaml',
  )
    .option('--port <number>', 'the port; 0 picks a free one', wholeNumber(65_535), 8420)
    .option('--host <address>', 'the loopback address to listen on', '127.0.0.1');

  add(
    'connect <url>',
    'Bridge stdio to a remote http(s):// or ssh:// MCP endpoint.',
    () => import('./commands/connect.js'),
    `connect https://example.com/mcp --header 'Authorization: Bearer \${TOKEN}'`,
    'connect ssh://mcp@lab.example.com:8022',
  )
    .option('-H, --header <line>', 'a header; ${VAR} keeps a secret off the command line', (line, lines?: string[]) => [
      ...(lines ?? []),
      line,
    ])
    .option('-i, --identity <file>', 'a private key, for ssh://');

  addWithJson(
    'status [server]',
    "Show each server's state, or one server's history.",
    () => import('./commands/status.js'),
    'status',
    'status github',
  );

  addWithJson(
    'logs [server]',
    'Show what servers wrote to stderr, and when they started and stopped.',
    () => import('./commands/logs.js'),
    'logs github --follow',
  )
    .option('-f, --follow', 'keep showing new lines')
    .option('-n, --lines <number>', 'how many earlier lines to show', wholeNumber(1_000_000), 100);

  addWithJson(
    'service <install|remove>',
    'Run `trunkline serve` whenever you are logged in, under systemd, launchd or Task Scheduler.',
    () => import('./commands/service.js'),
    'service install',
    'service install --dry-run',
  )
    .option('--port <number>', 'the port', wholeNumber(65_535), 8420)
    .option('--dry-run', 'show what would be done');

  addWithJson(
    'validate',
    'Check the configuration, and report every problem in it.',
    () => import('./commands/validate.js'),
    'validate --config .vscode/mcp.json',
  );

  addWithJson(
    'tools',
    'List the tools that a client would see.',
    () => import('./commands/tools.js'),
    'tools',
    'tools --server files --json',
  ).option('--server <name>', 'one server alone, under its own names');

  addWithJson(
    'call <tool> [json]',
    'Call a tool with arguments given as JSON, or as - to read them from stdin.',
    () => import('./commands/call.js'),
    'call server_status',
    `call files__list_directory '{"path": "."}'`,
  );

  addWithJson(
    'usage',
    'Report the calls that were made.',
    () => import('./commands/usage.js'),
    'usage --since 7d',
    'usage --group-by day --json',
  )
    .option('--since <when>', 'a time ago, such as 24h or 7d, or an ISO date or time')
    .option('--until <when>', 'the same, for the end of the period')
    .option('--group-by <what>', 'server, tool, caller, outcome, day or hour');

  return program.helpCommand(true);
}

function wholeNumber(max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from 0 to ${max}.`);
  };
}
