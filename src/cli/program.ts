import { Command, CommanderError, Option } from 'commander';
import { IDENTITY } from '../protocol/identity.js';
import { separateServerCommand } from './add-arguments.js';
import { addersOf, collect, wholeNumber } from './command-parts.js';
import { ExitCode } from './exit-code.js';
import { addSetUpCommands } from './set-up-commands.js';
import { addTrustCommands } from './trust-commands.js';

/** The options that every command takes, and `--json` where it prints data. */
export interface CommonOptions {
  config?: string;
  json?: boolean;
}

export async function runProgram(argv: string[]): Promise<void> {
  try {
    const program = createProgram();
    await program.parseAsync(separateServerCommand(program, argv));
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? ExitCode.done : ExitCode.usage;
  }
}

export function createProgram(): Command {
  const program = new Command(IDENTITY.name)
    .description('One MCP endpoint in front of all your MCP servers. With no command, it serves on stdio.')
    .version(IDENTITY.version)
    .option(
      '-c, --config <file>',
      "the configuration (default: $TRUNKLINE_CONFIG, else your user folder's trunkline.yaml)",
    )
    .option('-y, --yes', 'answer every prompt')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExit codes: 0 done, 1 the work failed, 2 wrong usage or configuration.')
    .exitOverride();

  const [add, addWithJson] = addersOf(program);

  add(
    'stdio',
    'Serve MCP on stdin and stdout, for a host that starts Trunkline.',
    () => import('./commands/stdio.js'),
    'stdio --config ~/.cursor/mcp.json',
  )
    .option('--group <name>', 'serve this group alone')
    .addOption(new Option('--server <name>', 'serve this server alone, under its own names').conflicts('without'))
    .option('--without <name>', 'leave this server out; may be repeated', collect)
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
    'serve --tunnel',
    'serve --port 9000 --config servers.yaml',
  )
    .option('--port <number>', 'the port; 0 picks a free one', wholeNumber(65_535), 8420)
    .option('--host <address>', 'the address to listen on; on any but loopback, every caller needs a key', '127.0.0.1')
    .option('--tunnel', 'get a public URL, from Pinggy or as configured')
    .option('--ssh-port <number>', 'also serve MCP over SSH', wholeNumber(65_535))
    .addOption(
      new Option('--role <role>', 'in a cluster: hold the configuration, or follow it').choices([
        'registry',
        'gateway',
      ]),
    );

  add(
    'connect <url>',
    'Bridge stdio to a remote http(s):// or ssh:// MCP endpoint.',
    () => import('./commands/connect.js'),
    `connect https://example.com/mcp --header 'Authorization: Bearer \${TOKEN}'`,
    'connect ssh://mcp@lab.example.com:8022',
  )
    .option('-H, --header <line>', 'a header; ${VAR} keeps a secret off the command line', collect)
    .option('--oauth <json>', 'the settings of the server key `oauth`')
    .option('-i, --identity <file>', 'a private key, for ssh://')
    .option('--host-key <fingerprint>', "the host's key, in place of known_hosts")
    .option('--enrol <url>', 'a key service to register with first; an invitation goes in $TRUNKLINE_INVITATION');

  add(
    'login <server>',
    'Sign in to a server that uses OAuth, given by its name or its URL.',
    () => import('./commands/login.js'),
    'login linear',
    'login https://example.com/mcp --no-browser',
  )
    .option('--no-browser', 'print the address to open, and take the answer pasted')
    .option('--forget', 'sign out')
    .option('--oauth <json>', 'for a URL, the settings of the server key `oauth`');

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
    .option('--tunnel', 'get a public URL, from Pinggy or as configured')
    .option('--ssh-port <number>', 'also serve MCP over SSH', wholeNumber(65_535))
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
  )
    .option('--server <name>', 'one server alone, under its own names')
    .addOption(new Option('--group <name>', 'one group alone').conflicts('server'));

  addWithJson(
    'call <tool> [json]',
    'Call a tool with arguments given as JSON, or as - to read them from stdin.',
    () => import('./commands/call.js'),
    'call server_status',
    `call files__list_directory '{"path": "."}'`,
  ).option('--group <name>', 'call it as a client of this group would');

  addWithJson(
    'usage',
    'Report tool calls, model requests and what they cost.',
    () => import('./commands/usage.js'),
    'usage --since 7d',
    'usage --group-by day --json',
  )
    .option('--since <when>', 'a time ago, such as 24h or 7d, or an ISO date or time')
    .option('--until <when>', 'the same, for the end of the period')
    .option('--group-by <what>', 'server, tool, caller, outcome, day or hour')
    .option('--csv', 'print CSV');

  addWithJson(
    'ask [prompt]',
    'Ask a language model, chosen by the router. With no prompt, it is read from stdin.',
    () => import('./commands/ask.js'),
    `ask 'Name three rivers'`,
    `ask 'Summarise this' --file notes.md --tier local`,
  )
    .option('-f, --file <path>', 'add a text file, an image, audio or a PDF; - is stdin', collect)
    .addOption(new Option('-t, --tier <tier>', 'ask this tier').choices(['local', 'heavy', 'cloud']))
    .option('-m, --model <name>', 'ask this backend')
    .option('-s, --system <text>', 'a system prompt')
    .option('--max-tokens <number>', 'the longest answer', wholeNumber(10_000_000, 1))
    .option('-v, --verbose', 'say on stderr who answered, why, and at what cost')
    .option('--defer', 'queue it until a backend is healthy, and print its id')
    .option('--collect <id>', "print a deferred request's answer");

  const [, addRouter] = addersOf(
    program.command('router').description('Explain, train and judge the choice of a tier.'),
  );
  addRouter(
    'explain [prompt]',
    'Show where a prompt would go, and why.',
    () => import('./commands/router-explain.js'),
    `router explain 'Prove that 17 is prime'`,
  );
  addRouter(
    'train [file]',
    'Learn from JSON lines with prompt, weak_correct and strong_correct.',
    () => import('./commands/router-train.js'),
    'router train outcomes.jsonl --share 20',
  )
    .option('--share <percent>', 'how many such prompts should go to the strong tier', wholeNumber(100), 50)
    .addOption(new Option('--strong <tier>', 'the strong tier').choices(['heavy', 'cloud']).default('cloud'))
    .option('--forget', 'remove the trained router');
  addRouter(
    'eval <file>',
    "Give a router's APGR, and its quality at each cost.",
    () => import('./commands/router-eval.js'),
    'router eval outcomes.jsonl --split',
  ).option('--split', 'train on four fifths of the file and judge on the rest, as is done when no router is stored');

  addSetUpCommands(program);
  addTrustCommands(program);

  return program.helpCommand(true);
}
